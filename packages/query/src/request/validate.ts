import {
  getNamedType,
  type GraphQLField,
  GraphQLInterfaceType,
  GraphQLObjectType,
  type GraphQLSchema,
  Kind,
  SchemaMetaFieldDef,
  type SelectionSetNode,
  TypeMetaFieldDef,
  TypeNameMetaFieldDef,
} from "graphql";
import { QUERY_LIMITS } from "../limits.ts";
import { QueryError } from "../query-error.ts";
import { type GraphqlOperation, tooDeep } from "./operation.ts";

export type CompositeType = GraphQLObjectType | GraphQLInterfaceType;

export function isComposite(type: unknown): type is CompositeType {
  return type instanceof GraphQLObjectType || type instanceof GraphQLInterfaceType;
}

export function fieldOf(
  schema: GraphQLSchema,
  type: CompositeType,
  name: string,
): GraphQLField<unknown, unknown> | undefined {
  if (name === "__typename") return TypeNameMetaFieldDef;
  const introspects = type === schema.getQueryType() && name.startsWith("__");
  return introspects
    ? [SchemaMetaFieldDef, TypeMetaFieldDef].find((each) => each.name === name)
    : type.getFields()[name];
}

/**
 * The few checks that graph-node makes. Deployed dApps break most of the specification's other rules. See its
 * graphql/src/execution/query.rs.
 */
export function validate(
  schema: GraphQLSchema,
  root: GraphQLObjectType,
  { definition, fragments }: GraphqlOperation,
): void {
  const errors: QueryError[] = [];
  const open = new Set<string>();
  const checked = new Set<string>();
  const report = (...parts: ConstructorParameters<typeof QueryError>): void => {
    if (errors.length < QUERY_LIMITS.errors) errors.push(new QueryError(...parts));
  };

  function visitAs(typeName: string, set: SelectionSetNode, depth: number): void {
    const type = schema.getType(typeName);
    if (isComposite(type)) visit(type, set, depth + 1);
    else report(`Failed to resolve named type \`${typeName}\``);
  }

  function visitSpread(name: string, depth: number): void {
    const fragment = fragments.get(name);
    if (!fragment) return report(`fragment \`${name}\` is not defined`);
    if (open.has(name)) throw new QueryError(`query has fragment cycle including \`${name}\``);
    if (checked.has(name)) return;
    open.add(name);
    visitAs(fragment.typeCondition.name.value, fragment.selectionSet, depth);
    open.delete(name);
    checked.add(name);
  }

  function visit(type: CompositeType, set: SelectionSetNode, depth: number): void {
    if (depth >= QUERY_LIMITS.depth) throw tooDeep();
    for (const node of set.selections) {
      if (node.kind === Kind.FRAGMENT_SPREAD) visitSpread(node.name.value, depth);
      else if (node.kind === Kind.INLINE_FRAGMENT) {
        visitAs(node.typeCondition?.name.value ?? type.name, node.selectionSet, depth);
      } else {
        const field = fieldOf(schema, type, node.name.value);
        const inner = field && getNamedType(field.type);
        if (!field) report(`Type \`${type.name}\` has no field \`${node.name.value}\``, { at: node });
        else if (node.selectionSet && isComposite(inner)) visit(inner, node.selectionSet, depth + 1);
      }
    }
  }

  visit(root, definition.selectionSet, 0);
  if (errors.length > 0) throw new AggregateError(errors);
}
