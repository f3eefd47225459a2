import {
  type EnumTypeDefinitionNode,
  GraphQLError,
  type InterfaceTypeDefinitionNode,
  Kind,
  type ObjectTypeDefinitionNode,
  parse,
} from "graphql";
import { InvalidSubgraphError } from "../errors.ts";
import { problem } from "./directives.ts";

export type ObjectDefinition = ObjectTypeDefinitionNode | InterfaceTypeDefinitionNode;

/** The definitions of a schema that mean something to a subgraph, by name and in the order of the file. */
export interface Definitions {
  objects: Map<string, ObjectDefinition>;
  enums: Map<string, EnumTypeDefinitionNode>;
  /** `type _Schema_`, which carries the `@fulltext` directives. */
  root: ObjectTypeDefinitionNode | undefined;
}

const MAX_TOKENS = 1_000_000;
const MAX_TYPES = 2_000;
/** Postgres allows 1,600 columns in a table. */
const MAX_FIELDS = 1_500;
const RESERVED = new Set(["Boolean", "ID", "Int", "BigDecimal", "String", "Bytes", "BigInt", "Query", "Subscription"]);

export function readDefinitions(text: string): Definitions {
  const definitions: Definitions = { objects: new Map(), enums: new Map(), root: undefined };
  for (const node of parseDocument(text)) {
    if (node.kind === Kind.OBJECT_TYPE_DEFINITION && node.name.value === "_Schema_") {
      definitions.root ??= node;
    } else if (node.kind === Kind.ENUM_TYPE_DEFINITION) {
      definitions.enums.set(freeName(definitions, node), node);
    } else if (node.kind === Kind.OBJECT_TYPE_DEFINITION || node.kind === Kind.INTERFACE_TYPE_DEFINITION) {
      if ((node.fields?.length ?? 0) > MAX_FIELDS) {
        throw problem(node, `type \`${node.name.value}\` has more than the ${MAX_FIELDS} fields allowed`);
      }
      definitions.objects.set(freeName(definitions, node), node);
    }
  }
  if (definitions.objects.size > MAX_TYPES) throw problem(null, `it has more than the ${MAX_TYPES} types allowed`);
  for (const name of definitions.objects.keys()) {
    for (const generated of [`${name}_filter`, `${name}_orderBy`]) {
      const taken = definitions.objects.get(generated) ?? definitions.enums.get(generated);
      if (taken) throw problem(taken, `the type name \`${generated}\` is reserved`);
    }
  }
  return definitions;
}

function freeName(definitions: Definitions, node: ObjectDefinition | EnumTypeDefinitionNode): string {
  const name = node.name.value;
  if (RESERVED.has(name) || name.startsWith("__")) throw problem(node, `the type name \`${name}\` is reserved`);
  if (definitions.objects.has(name) || definitions.enums.has(name)) {
    throw problem(node, `type \`${name}\` is defined twice`);
  }
  return name;
}

function parseDocument(text: string): ReturnType<typeof parse>["definitions"] {
  try {
    return parse(text, { maxTokens: MAX_TOKENS }).definitions;
  } catch (error) {
    if (error instanceof RangeError) throw problem(null, "it is nested too deeply");
    if (!(error instanceof GraphQLError)) throw error;
    const at = error.locations?.[0];
    throw new InvalidSubgraphError(`${at ? `line ${at.line}, column ${at.column}: ` : ""}${error.message}`);
  }
}
