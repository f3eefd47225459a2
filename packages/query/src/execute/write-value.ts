import { getNullableType, GraphQLEnumType, GraphQLList, type GraphQLResolveInfo, type GraphQLSchema } from "graphql";
import { QUERY_LIMITS } from "../limits.ts";
import { limitError } from "../query-error.ts";
import { plainArguments } from "../request/input.ts";
import type { Selected } from "../request/select.ts";
import { type Json, jsonList, jsonObject, member } from "./json.ts";

/** Writes one request's values that are already in memory: `_meta`, `_logs`, summaries and introspection. */
export class ValueWriter {
  readonly #schema: GraphQLSchema;
  #written = 0;

  constructor(schema: GraphQLSchema) {
    this.#schema = schema;
  }

  write(field: Selected, value: unknown, declared = field.definition.type): Json {
    // Types refer to each other, so introspection can go round and round without reading a row.
    if (++this.#written > QUERY_LIMITS.computedValues) {
      throw limitError(`introspection and summaries exceed the limit of \`${QUERY_LIMITS.computedValues}\` values`);
    }
    if (value === null || value === undefined) return "null";
    const type = getNullableType(declared);
    if (type instanceof GraphQLList && Array.isArray(value)) {
      return jsonList(value.map((item) => this.write(field, item, type.ofType)));
    }
    if (!field.selection) return JSON.stringify(type instanceof GraphQLEnumType ? type.serialize(value) : value);
    const name = String(type);
    const selected = field.selection.byType.get(name) ?? [];
    return jsonObject(selected.map((each) => member(each.key, this.writeField(each, value, name))));
  }

  /** A field of `source`, an object of the named type. Introspection's have resolvers; all others are properties. */
  writeField(field: Selected, source: unknown, typeName: string): Json {
    const { definition, name, args } = field;
    if (name === "__typename") return this.write(field, typeName);
    if (!definition.resolve) return this.write(field, Reflect.get(Object(source), name));
    // Introspection's resolvers read nothing else of `info`.
    const info = { schema: this.#schema } as GraphQLResolveInfo;
    return this.write(field, definition.resolve(source, plainArguments(args), null, info));
  }
}
