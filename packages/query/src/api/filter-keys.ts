import type { Operator, QueryType } from "@sluice/store";
import type { Field } from "@sluice/subgraph";

/** One key of a `<Type>_filter`. */
export interface FilterKey {
  field: Field;
  operator: Operator | "child";
  /** The named type of the key's value; a declared type's name for `child`. */
  valueType: string;
  list: boolean;
}

const EQUALITY: Operator[] = ["equal", "not", "in", "not_in"];
const ORDERED: Operator[] = ["equal", "not", "gt", "lt", "gte", "lte", "in", "not_in"];
const TEXT: Operator[] = (["contains", "starts_with", "ends_with"] as const).flatMap((match) => [
  match,
  `${match}_nocase` as const,
  `not_${match}` as const,
  `not_${match}_nocase` as const,
]);
const BY_VALUE_TYPE: Record<string, Operator[]> = {
  Boolean: EQUALITY,
  Bytes: [...ORDERED, "contains", "not_contains"],
  String: [...ORDERED, ...TEXT],
};
const LIST: Operator[] = ["equal", "not", "contains", "not_contains"];
const TEXT_LIST: Operator[] = ["equal", "not", "contains", "contains_nocase", "not_contains", "not_contains_nocase"];
const NUMERIC_DIMENSION: Operator[] = ["equal", "gt", "lt", "gte", "lte", "in"];

function operatorsOf(type: QueryType, field: Field, valueType: string): Operator[] {
  if (field.derivedFrom !== undefined) return [];
  if (field.list) return valueType === "String" && field.scalar === "String" ? TEXT_LIST : LIST;
  if (field.kind === "enum") return EQUALITY;
  if (type.kind !== "aggregation") return BY_VALUE_TYPE[valueType] ?? ORDERED;
  return valueType === "ID" || valueType in BY_VALUE_TYPE ? ["equal"] : NUMERIC_DIMENSION;
}

export function filterKeysOf(type: QueryType): Map<string, FilterKey> {
  const keys = new Map<string, FilterKey>();
  for (const field of type.fields) {
    if (type.kind === "aggregation" && type.aggregates.some((each) => each.field === field.name)) continue;
    const reference = field.kind === "reference";
    const valueType = !reference ? field.typeName : field.scalar === "Int8" ? "Int" : "String";
    for (const operator of operatorsOf(type, field, valueType)) {
      const key = operator === "equal" ? field.name : `${field.name}_${operator}`;
      // With fields `a` and `a_not`, graph-node reads the key `a_not` as an operator on `a`. See its
      // graph/src/schema/ast.rs.
      if (operator === "equal" && keys.has(key)) continue;
      keys.set(key, { field, operator, valueType, list: field.list || operator === "in" || operator === "not_in" });
    }
    if (reference) keys.set(`${field.name}_`, { field, operator: "child", valueType: field.typeName, list: false });
  }
  for (const reserved of ["and", "or", "_change_block"]) keys.delete(reserved);
  return keys;
}
