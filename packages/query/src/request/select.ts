import {
  type DirectiveNode,
  type FieldNode,
  getNamedType,
  type GraphQLField,
  GraphQLInterfaceType,
  type GraphQLObjectType,
  type GraphQLSchema,
  Kind,
  type NamedTypeNode,
  OperationTypeNode,
  type SelectionSetNode,
  type ValueNode,
} from "graphql";
import { QUERY_LIMITS } from "../limits.ts";
import { limitError, QueryError } from "../query-error.ts";
import { coerceArguments, coerceVariables } from "./coerce.ts";
import { type Input, inputFromLiteral, type InputObject, integerOf, weightOf } from "./input.ts";
import { type GraphqlOperation, tooDeep } from "./operation.ts";
import { type CompositeType, fieldOf, isComposite, validate } from "./validate.ts";

/** A field of the answer, with variables, directives and fragments resolved. */
export interface Selected {
  key: string;
  name: string;
  args: InputObject;
  definition: GraphQLField<unknown, unknown>;
  node: FieldNode;
  /** Null for a scalar. */
  selection: Selection | null;
}

export interface Selection {
  /** By the name of each object type that the value may have. */
  byType: Map<string, Selected[]>;
  cost: Cost;
}

interface Cost {
  depth: number;
  fields: number;
  objectFields: number;
  estimatedRows: number;
}

function checkCost({ depth, fields, objectFields, estimatedRows }: Cost): void {
  if (depth > QUERY_LIMITS.depth) throw tooDeep();
  if (fields > QUERY_LIMITS.fields) {
    throw limitError(`query selects more than the limit of \`${QUERY_LIMITS.fields}\` fields and aliases`);
  }
  if (objectFields > QUERY_LIMITS.objectFields) {
    throw limitError(`query selects more than the limit of \`${QUERY_LIMITS.objectFields}\` entity fields and aliases`);
  }
  if (estimatedRows > QUERY_LIMITS.estimatedRows) {
    throw limitError(
      `query potentially returns \`${estimatedRows}\` entities or more and thereby exceeds the limit of ` +
        `\`${QUERY_LIMITS.estimatedRows}\` entities. Nest fewer lists, or give them a smaller \`first\``,
    );
  }
}

/** The cost of the dearest of the types, as a value has only one. */
function costOf(byType: Selection["byType"]): Cost {
  const cost: Cost = { depth: 0, fields: 0, objectFields: 0, estimatedRows: 0 };
  for (const selected of byType.values()) {
    let [fields, objectFields, estimatedRows] = [selected.length, 0, 0];
    for (const { selection, definition, args, name } of selected) {
      if (name.endsWith("_count") && definition.args.length > 0) objectFields += 1;
      if (!selection) continue;
      const paged = definition.args.some((argument) => argument.name === "first");
      const length = paged ? Math.min(integerOf(args.get("first")) ?? 100, QUERY_LIMITS.first) : 1;
      fields += selection.cost.fields;
      objectFields += 1 + selection.cost.objectFields;
      estimatedRows += Math.max(length, 0) * (1 + selection.cost.estimatedRows);
      cost.depth = Math.max(cost.depth, 1 + selection.cost.depth);
    }
    cost.fields = Math.max(cost.fields, fields);
    cost.objectFields = Math.max(cost.objectFields, objectFields);
    cost.estimatedRows = Math.max(cost.estimatedRows, estimatedRows);
  }
  return cost;
}

class Selector {
  readonly #schema: GraphQLSchema;
  readonly #fragments: GraphqlOperation["fragments"];
  readonly #variables: InputObject;
  /** Fragments and interfaces repeat sub-selections; sharing them keeps the work linear in the size of the query. */
  readonly #known = new Map<string, Selection>();
  #visits = 0;
  argumentBytes = 0;

  constructor(schema: GraphQLSchema, fragments: GraphqlOperation["fragments"], variables: InputObject) {
    this.#schema = schema;
    this.#fragments = fragments;
    this.#variables = variables;
  }

  select(type: CompositeType, sets: SelectionSetNode[], depth: number): Selection {
    if (depth >= QUERY_LIMITS.depth) throw tooDeep();
    const key = `${type.name} ${sets.map((set) => set.loc?.start).join()}`;
    let selection = this.#known.get(key);
    if (!selection) {
      const objects = type instanceof GraphQLInterfaceType ? this.#schema.getPossibleTypes(type) : [type];
      const byType = new Map(objects.map((object) => [object.name, this.#fieldsOf(object, sets, depth)]));
      if (depth > 0 && byType.values().every((fields) => fields.length === 0)) this.#refuseBareReference(type, sets);
      selection = { byType, cost: costOf(byType) };
      checkCost(selection.cost);
      this.#known.set(key, selection);
    }
    return selection;
  }

  /**
   * graph-node drops a reference that has no selection, and fails if that leaves nothing to read of an entity. See its
   * graphql/src/store/resolver.rs. The names of types that are no entities start with an underscore.
   */
  #refuseBareReference(type: CompositeType, sets: SelectionSetNode[]): void {
    if (type.name.startsWith("_")) return;
    for (const node of sets.flatMap((set) => set.selections)) {
      if (node.kind !== Kind.FIELD || node.selectionSet || !this.#isKept(node)) continue;
      const name = node.name.value;
      throw new QueryError(`Field \`${name}\` of \`${type.name}\` needs a selection, such as \`${name} { id }\``, {
        at: node,
      });
    }
  }

  #fieldsOf(type: GraphQLObjectType, sets: SelectionSetNode[], depth: number): Selected[] {
    const byKey = new Map<string, { field: Selected; sets: SelectionSetNode[] }>();
    const spread = new Set<string>();
    const collect = (set: SelectionSetNode): void => {
      for (const node of set.selections) {
        if (++this.#visits > QUERY_LIMITS.tokens) checkCost({ ...costOf(new Map()), fields: this.#visits });
        if (node.kind === Kind.FRAGMENT_SPREAD) {
          // graph-node reads the directives of the fragment's definition, and ignores those of the spread. See its
          // graphql/src/execution/query.rs.
          const fragment = this.#fragments.get(node.name.value);
          if (!fragment || spread.has(node.name.value)) continue;
          spread.add(node.name.value);
          if (this.#isKept(fragment) && this.#applies(fragment.typeCondition, type)) collect(fragment.selectionSet);
        } else if (node.kind === Kind.INLINE_FRAGMENT) {
          if (this.#isKept(node) && this.#applies(node.typeCondition, type)) collect(node.selectionSet);
        } else if (node.name.value === "__typename" || this.#isKept(node)) {
          add(node);
        }
      }
    };
    const add = (node: FieldNode): void => {
      const name = node.name.value;
      const definition = fieldOf(this.#schema, type, name);
      if (!definition) return;
      const args = coerceArguments(definition, node, this.#read);
      if (!node.selectionSet && isComposite(getNamedType(definition.type))) return;
      const key = node.alias?.value ?? name;
      const entry = byKey.get(key) ?? { field: { key, name, args, definition, node, selection: null }, sets: [] };
      if (entry.field.name !== name && node.selectionSet && isComposite(getNamedType(definition.type))) {
        if (subTypeName(entry.field) !== getNamedType(definition.type).name) {
          throw new QueryError(`Fields \`${entry.field.name}\` and \`${name}\` cannot both be named \`${key}\``, {
            at: node,
          });
        }
      }
      if (node.selectionSet) entry.sets.push(node.selectionSet);
      byKey.set(key, entry);
    };
    sets.forEach(collect);
    return [...byKey.values()].map(({ field, sets }) => {
      const inner = getNamedType(field.definition.type);
      if (isComposite(inner)) field.selection = this.select(inner, sets, depth + 1);
      return field;
    });
  }

  readonly #read = (value: ValueNode): Input => {
    const input = inputFromLiteral(value, this.#variables);
    this.argumentBytes += weightOf(input);
    if (this.argumentBytes <= QUERY_LIMITS.argumentBytes) return input;
    throw limitError(
      `arguments exceed the limit of \`${QUERY_LIMITS.argumentBytes}\` bytes, counting each use of a variable`,
    );
  };

  #applies(condition: NamedTypeNode | undefined, type: GraphQLObjectType): boolean {
    const name = condition?.name.value ?? type.name;
    return name === type.name || type.getInterfaces().some((each) => each.name === name);
  }

  #isKept({ directives = [] }: { directives?: readonly DirectiveNode[] | undefined }): boolean {
    return directives.every(({ name, arguments: args }) => {
      if (name.value !== "skip" && name.value !== "include") return true;
      const condition = args?.find((argument) => argument.name.value === "if");
      const holds = !condition || inputFromLiteral(condition.value, this.#variables) === true;
      return holds === (name.value === "include");
    });
  }
}

/** The root fields of an operation, checked against the schema and the limits, and a measure of their memory. */
export function selectRoot(
  schema: GraphQLSchema,
  operation: GraphqlOperation,
  given: Record<string, unknown>,
): { fields: Selected[]; weight: number } {
  const subscribes = operation.definition.operation === OperationTypeNode.SUBSCRIPTION;
  const root = subscribes ? schema.getSubscriptionType() : schema.getQueryType();
  if (!root) throw new Error("the API has no root type");
  const variables = coerceVariables(schema, operation.definition, given);
  validate(schema, root, operation);
  const selector = new Selector(schema, operation.fragments, variables);
  const { byType, cost } = selector.select(root, [operation.definition.selectionSet], 0);
  return { fields: byType.get(root.name) ?? [], weight: cost.fields + Math.ceil(selector.argumentBytes / 32) };
}

/** The sub-fields of a field whose value can have only one type. */
export function subFields(field: Selected): Selected[] {
  return field.selection?.byType.values().next().value ?? [];
}

export function subTypeName(field: Selected): string {
  return getNamedType(field.definition.type).name;
}
