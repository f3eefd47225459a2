import type { Cell, Filter, Operator, QueryType } from "@sluice/store";
import type { Field } from "@sluice/subgraph";
import type { EntityApi } from "../api/entity-api.ts";
import { QueryError } from "../query-error.ts";
import { type Input, type InputObject, integerOf } from "../request/input.ts";
import { cellOf } from "./filter-value.ts";

const notAnObject = (): QueryError => new QueryError("Filter must by an object");

const SIGNS: Partial<Record<Operator, string>> = { gt: ">", lt: "<", gte: ">=", lte: "<=" };

function checkOperand(field: Field, operator: Operator, value: Cell): void {
  if (operator === "equal" || operator === "not") return;
  if (operator === "in" || operator === "not_in") {
    if (value === null) throw new QueryError(`Non-list value passed to \`_${operator}\` filter`);
    return;
  }
  // A reference to a Bytes id has String's operators in the schema, but only some of them work on it.
  const onText = /_with|_nocase/.test(operator);
  if (value === null || (onText && field.scalar !== "String")) {
    throw new QueryError(`Filter not supported by value \`${String(value)}\`: \`${SIGNS[operator] ?? operator}\``);
  }
}

function refuseColumnsBesideOr(where: InputObject): void {
  const columns = [...where.keys()].filter((key) => !["or", "and", "_change_block"].includes(key)).sort();
  if (columns.length === 0) return;
  const list = columns.map((key) => `'${key}'`).join(", ");
  throw new QueryError(
    `Cannot mix column filters with 'or' operator at the same level. Found column filter(s) ${list} alongside ` +
      `'or' operator.\n\nInstead of:\nwhere: { ${list}, or: [...] }\n\n` +
      `Use:\nwhere: { or: [{ ${list}, ... }, { ${list}, ... }] }`,
  );
}

/**
 * graph-node takes the operands of `and` and of `or` from every key of their object, not only from their own. See its
 * graphql/src/store/query.rs.
 */
function operandsOf(api: EntityApi, type: QueryType, where: InputObject): Filter[] {
  return [...where.values()].flatMap((list) => {
    if (!Array.isArray(list)) throw notAnObject();
    return list.map((item) => planFilter(api, type, item));
  });
}

export function planFilter(api: EntityApi, type: QueryType, where: Input): Filter {
  if (!(where instanceof Map)) throw notAnObject();
  if (where.has("or")) refuseColumnsBesideOr(where);
  let operands: Filter[] | undefined;
  const filters = [...where].flatMap(([name, input]): Filter[] => {
    if (name === "and" || name === "or") {
      // Beside `and`, `or` decides only the empty case; repeating its operands would double them at each level.
      operands ??= operandsOf(api, type, where);
      return name === "or" && where.has("and") && operands.length > 0 ? [] : [{ kind: name, filters: operands }];
    }
    if (name === "_change_block") {
      const block = input instanceof Map ? integerOf(input.get("number_gte")) : null;
      if (block === null) throw notAnObject();
      return [{ kind: "changed", block }];
    }
    const key = api.filterKeys(type).get(name);
    if (!key) throw new QueryError(`Entity \`${type.name}\` has no attribute \`${name}\``);
    const { field, operator } = key;
    if (operator === "child") {
      if (input === null)
        throw new QueryError(`Query contains value with invalid type \`${field.typeName}\`: \`null\``);
      return [{ kind: "child", field: field.name, filter: planFilter(api, api.type(field.typeName), input) }];
    }
    const value = cellOf(input, field.scalar);
    checkOperand(field, operator, value);
    return [{ kind: "compare", field: field.name, operator, value }];
  });
  return { kind: "and", filters };
}
