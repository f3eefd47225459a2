import { planWhere, QueryError, type SubgraphApi } from "@sluice/query";
import type { RowSet } from "@sluice/store";
import {
  getNullableType,
  isInputObjectType,
  isListType,
  type GraphQLInputObjectType,
  type GraphQLInputType,
} from "graphql";
import { shorten } from "./message.ts";
import { RuleError } from "./shapes.ts";

const VALUES: Record<string, string> = {
  BigInt: 'a whole number, such as "1000"',
  Int8: "a whole number",
  Int: "a whole number of 32 bits, without quotes",
  BigDecimal: 'a number, such as "1.5"',
  Boolean: "true or false",
  Bytes: 'hex digits in quotes, such as "0x12ab"',
  Timestamp: "microseconds, in quotes",
  String: "text in quotes",
  ID: "text in quotes",
};

const isObject = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function describeType(wrapped: GraphQLInputType): string {
  const type = getNullableType(wrapped);
  if (isListType(type)) return `a list, each item ${describeType(type.ofType)}`;
  return isInputObjectType(type) ? "an object" : (VALUES[type.name] ?? `a value of ${type.name}`);
}

/** Names the keys of the same field if the key starts with one, and otherwise the fields. */
function describeKeys(type: GraphQLInputObjectType, wrong: string): string {
  const keys = Object.keys(type.getFields());
  const fields = keys.filter((key) => keys.includes(`${key}_not`));
  const field = fields.findLast((name) => wrong.startsWith(`${name}_`));
  if (field) return `For ${field} there are ${keys.filter((key) => `${key}_`.startsWith(`${field}_`)).join(", ")}`;
  if (fields.length === 0) return `The keys are ${keys.join(", ")}`;
  return `A key is a field, which may have an ending such as _gt or _in. The fields are ${fields.join(", ")}`;
}

/** The first fault of `filter`, or null. `fits` tries a filter in the place of this one. */
function findFault(type: GraphQLInputObjectType, filter: object, fits: (filter: object) => boolean): string | null {
  for (const [key, value] of Object.entries(filter)) {
    const field = type.getFields()[key];
    if (!field) return `${shorten(key, 100)} is not known. ${describeKeys(type, key)}`;
    if (fits({ [key]: value })) continue;
    const own = getNullableType(field.type);
    const inner = isListType(own) ? getNullableType(own.ofType) : own;
    const nested: unknown[] = isListType(own) === Array.isArray(value) ? [value].flat() : [];
    for (const item of nested) {
      if (!isInputObjectType(inner) || !isObject(item)) continue;
      const fault = findFault(inner, item, (part) => fits({ [key]: isListType(own) ? [part] : part }));
      if (fault) return fault;
    }
    return `${key} takes ${describeType(own)}, not ${shorten(JSON.stringify(value), 100)}`;
  }
  return null;
}

/**
 * Plans a rule's filter. The query engine words a bad filter as graph-node does, as `Object({...})`, so the RuleError
 * says instead which key is wrong and what would be valid. `path` is the filter's place in the rule.
 */
export function planFilter(api: SubgraphApi, entity: string, where: unknown, path: string): RowSet {
  const fits = (filter: object): boolean => {
    try {
      planWhere(api, entity, filter);
      return true;
    } catch (error) {
      if (error instanceof QueryError) return false;
      throw error;
    }
  };
  try {
    return planWhere(api, entity, where);
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    const entityType = api.entities.types.get(entity);
    const type = entityType && api.graphql.getType(api.entities.companion(entityType, "filter"));
    const explainable = isInputObjectType(type) && isObject(where) && error.message.startsWith("Invalid value");
    throw new RuleError(`${path}: ${(explainable && findFault(type, where, fits)) || error.message}`);
  }
}
