import {
  getNullableType,
  GraphQLEnumType,
  GraphQLList,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
} from "graphql";
import { plainArguments } from "../request/input.ts";
import type { Selected } from "../request/select.ts";
import { type Json, jsonList, jsonObject, member } from "./json.ts";

/** Writes a value that is already in memory: `_meta`, `_logs`, a summary or introspection. */
export function writeValue(schema: GraphQLSchema, field: Selected, value: unknown, as?: GraphQLOutputType): Json {
  if (value === null || value === undefined) return "null";
  const type = getNullableType(as ?? field.definition.type);
  if (type instanceof GraphQLList && Array.isArray(value)) {
    return jsonList(value.map((item) => writeValue(schema, field, item, type.ofType)));
  }
  if (!field.selection) return JSON.stringify(type instanceof GraphQLEnumType ? type.serialize(value) : value);
  const name = String(type);
  const members = (field.selection.byType.get(name) ?? []).map((each) =>
    member(each.key, each.name === "__typename" ? `"${name}"` : writeValue(schema, each, resolve(schema, each, value))),
  );
  return jsonObject(members);
}

/** Introspection's fields have resolvers; all others are properties. */
export function resolve(schema: GraphQLSchema, { definition, name, args }: Selected, source: unknown): unknown {
  if (!definition.resolve) return Reflect.get(Object(source), name);
  // Introspection's resolvers read nothing else of `info`.
  return definition.resolve(source, plainArguments(args), null, { schema } as GraphQLResolveInfo);
}
