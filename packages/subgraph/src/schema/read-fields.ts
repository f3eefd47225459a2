import { type FieldDefinitionNode, Kind, type TypeNode } from "graphql";
import type { ScalarName } from "../values/value.ts";
import type { Definitions, ObjectDefinition } from "./definitions.ts";
import { argumentOf, directiveOf, problem } from "./directives.ts";
import type { Field, IdType } from "./schema.ts";

const SCALARS = new Map<string, ScalarName>([
  ["ID", "String"],
  ...(["String", "Bytes", "Boolean", "Int", "Int8", "BigInt", "BigDecimal", "Timestamp"] as const).map(
    (name) => [name, name] as const,
  ),
]);

function namedType(type: TypeNode): string {
  return type.kind === Kind.NAMED_TYPE ? type.name.value : namedType(type.type);
}

export function fieldNode(type: ObjectDefinition, name: string): FieldDefinitionNode | undefined {
  return type.fields?.find((field) => field.name.value === name);
}

export function implementersOf(definitions: Definitions, name: string): ObjectDefinition[] {
  return [...definitions.objects.values()].filter(
    (type) => type.kind === Kind.OBJECT_TYPE_DEFINITION && type.interfaces?.some((each) => each.name.value === name),
  );
}

/** An interface need not declare `id`; it then takes the type that its implementers agree on. */
export function idTypeOf(definitions: Definitions, type: ObjectDefinition): IdType {
  const name = type.name.value;
  const id = fieldNode(type, "id");
  if (!id && type.kind === Kind.INTERFACE_TYPE_DEFINITION) {
    const [first] = implementersOf(definitions, name);
    return first ? idTypeOf(definitions, first) : "String";
  }
  if (!id) throw problem(type, `type \`${name}\` has no \`id\` field`);
  const scalar = SCALARS.get(namedType(id.type));
  if (shapeOf(id).list || (scalar !== "String" && scalar !== "Bytes" && scalar !== "Int8")) {
    throw problem(id, `the \`id\` of \`${name}\` must be of type ID, String, Bytes or Int8`);
  }
  return scalar;
}

export function readFields(definitions: Definitions, type: ObjectDefinition): Field[] {
  const fields = new Map<string, Field>();
  for (const node of type.fields ?? []) {
    const name = node.name.value;
    const path = `\`${type.name.value}.${name}\``;
    if (fields.has(name)) throw problem(node, `field ${path} is defined twice`);
    if (name.startsWith("__")) throw problem(node, `field ${path} starts with two underscores, which GraphQL reserves`);
    const field: Field = { name, ...storageOf(definitions, node, path), ...shapeOf(node) };
    if (node.description) field.description = node.description.value;
    const derived = directiveOf(node, "derivedFrom");
    if (derived) {
      const target = argumentOf(derived, "field");
      if (typeof target !== "string") throw problem(node, `@derivedFrom on ${path} needs a string \`field\` argument`);
      if (field.kind !== "reference")
        throw problem(node, `derived field ${path} must be of an entity or interface type`);
      field.derivedFrom = target;
    }
    fields.set(name, field);
  }
  return [...fields.values()];
}

function storageOf(
  definitions: Definitions,
  node: FieldDefinitionNode,
  path: string,
): Pick<Field, "typeName" | "kind" | "scalar"> {
  const typeName = namedType(node.type);
  // Schemas older than Int8 and Timestamp may use those names for types of their own.
  const target = definitions.objects.get(typeName);
  if (target) return { typeName, kind: "reference", scalar: idTypeOf(definitions, target) };
  if (definitions.enums.has(typeName)) return { typeName, kind: "enum", scalar: "String" };
  const scalar = SCALARS.get(typeName);
  if (scalar) return { typeName, kind: "scalar", scalar };
  const hint = typeName === "Float" ? "; use BigDecimal" : "";
  throw problem(node, `field ${path} has the unknown type \`${typeName}\`${hint}`);
}

function shapeOf(node: FieldDefinitionNode): Pick<Field, "list" | "nullable" | "elementsNullable"> {
  const nullable = node.type.kind !== Kind.NON_NULL_TYPE;
  const outer = node.type.kind === Kind.NON_NULL_TYPE ? node.type.type : node.type;
  if (outer.kind !== Kind.LIST_TYPE) return { list: false, nullable, elementsNullable: false };
  const element = outer.type.kind === Kind.NON_NULL_TYPE ? outer.type.type : outer.type;
  if (element.kind === Kind.LIST_TYPE) throw problem(node, `field \`${node.name.value}\` is a list of lists`);
  return { list: true, nullable, elementsNullable: outer.type.kind !== Kind.NON_NULL_TYPE };
}

/** `id`, then the other fields that have a column. */
export function storedFields(fields: Field[]): Field[] {
  const others = fields.filter((field) => field.name !== "id" && field.derivedFrom === undefined);
  return [...fields.filter((field) => field.name === "id"), ...others];
}
