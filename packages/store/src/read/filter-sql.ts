import type { ScalarName } from "@sluice/subgraph";
import { BLOCK_FROM, type Column, columnNamed, fulltextColumn, indexedPrefix } from "../layout.ts";
import { type Cell, type Comparison, fieldNamed, type Filter, type Operator } from "./entity-query.ts";
import { columnSql, type Relation, type Statement } from "./statement.ts";

/** Something that can be compared and sorted. `column` is set when an index may cover it. */
export interface Operand {
  sql: string;
  scalar: ScalarName;
  column?: Column;
}

export function operandOf(relation: Relation, name: string): Operand & { column: Column } {
  const column = columnNamed(relation.table, name);
  return { sql: `${relation.alias}.${column.sql}`, scalar: column.field.scalar, column };
}

/** What the operand's index holds: for long values, only a prefix. */
export function indexed({ column, sql }: Operand, value = sql): string {
  return (column && indexedPrefix(column, value)) ?? value;
}

const SIGNS = { equal: "=", gt: ">", lt: "<", gte: ">=", lte: "<=" };

/** A list's index holds the prefixes of its elements, which only narrow the search. */
function onList(operand: Operand, sign: "=" | "@>", bound: string): string {
  const exact = `${operand.sql} ${sign} ${bound}`;
  return indexed(operand) === operand.sql
    ? exact
    : `(${indexed(operand)} ${sign} ${indexed(operand, bound)} and ${exact})`;
}

/** A prefix index can serve only a condition on the prefix, so one that the full comparison implies is added. */
export function compareSql(
  statement: Statement,
  operand: Operand,
  operator: Comparison | "equal",
  value: Cell,
): string {
  if (value === null && operator === "equal") return `${indexed(operand)} is null`;
  const bound = statement.bind(value, operand.scalar);
  const exact = `${operand.sql} ${SIGNS[operator]} ${bound}`;
  if (Array.isArray(value)) return onList(operand, "=", bound);
  if (indexed(operand) === operand.sql) return exact;
  const loose = operator === "equal" ? "=" : `${SIGNS[operator][0]}=`;
  const prefix = `${indexed(operand)} ${loose} ${indexed(operand, bound)}`;
  // A short value is its own prefix. Repeating the condition would make the planner expect too few rows.
  return isShort(value) ? `${indexed(operand)} ${SIGNS[operator]} ${bound}` : `(${prefix} and ${exact})`;
}

/** Shorter than any index prefix, be it text or hex digits. */
const isShort = (value: Cell): boolean => String(value).length < 128;

function membershipSql(statement: Statement, operand: Operand, values: Cell[], negated: boolean): string {
  // graph-node's `_not_in: []` matches nothing either. See its store/postgres/src/relational_queries.rs.
  if (values.length === 0) return "false";
  const bound = statement.bind(values, operand.scalar);
  if (negated) return `${operand.sql} <> all(${bound})`;
  if (indexed(operand) === operand.sql || values.every(isShort)) return `${indexed(operand)} = any(${bound})`;
  const prefixes = `array(select ${indexed(operand, "e")} from unnest(${bound}) e)`;
  return `(${indexed(operand)} = any(${prefixes}) and ${operand.sql} = any(${bound}))`;
}

/**
 * graph-node does not escape the text, so `%` and `_` in it are wildcards. See its
 * store/postgres/src/relational_queries.rs.
 */
function patternOf(operator: Operator, text: string): string {
  if (operator.includes("starts_with")) return `${text}%`;
  if (operator.includes("ends_with")) return `%${text}`;
  return text.startsWith("%") || text.endsWith("%") ? text : `%${text}%`;
}

function matchSql(statement: Statement, operand: Operand, operator: Operator, value: Cell): string {
  const { sql, scalar } = operand;
  const negated = operator.startsWith("not_");
  const not = negated ? "not " : "";
  const nocase = operator.endsWith("_nocase");
  if (Array.isArray(value)) {
    const bound = statement.bind(value, scalar);
    if (nocase) return `${not}exists (select from unnest(${sql}) e where e ilike any(${bound}))`;
    return negated ? `not ${sql} && ${bound}` : onList(operand, "@>", bound);
  }
  if (scalar === "Bytes") return `position(${statement.bind(value, scalar)} in ${sql}) ${negated ? "=" : ">"} 0`;
  const pattern = patternOf(operator, String(value));
  // Where the pattern is a short literal prefix, the index's prefix decides it.
  const subject = operator === "starts_with" && isShort(value) && !/[%\\]/.test(String(value)) ? indexed(operand) : sql;
  return `${subject} ${not}${nocase ? "ilike" : "like"} ${statement.bind(pattern, "String")}`;
}

function conditionSql(statement: Statement, operand: Operand, operator: Operator, value: Cell): string {
  switch (operator) {
    case "equal":
    case "gt":
    case "lt":
    case "gte":
    case "lte":
      return compareSql(statement, operand, operator, value);
    case "not":
      return `${operand.sql} ${value === null ? "is not null" : `<> ${statement.bind(value, operand.scalar)}`}`;
    case "in":
    case "not_in":
      return membershipSql(statement, operand, Array.isArray(value) ? value : [value], operator === "not_in");
    default:
      return matchSql(statement, operand, operator, value);
  }
}

/** The condition that `relation`'s reference, or list of references, holds an id. */
export function holdsSql(relation: Relation, field: string, id: string): string {
  const operand = operandOf(relation, field);
  if (operand.column.field.list) return `${operand.sql} @> array[${id}]`;
  return `${operand.sql} = ${id}`;
}

/** The tables that a reference of `parent` leads to, each with the condition that picks its visible children. */
export function childrenOf(statement: Statement, parent: Relation, name: string): { child: Relation; on: string }[] {
  const field = fieldNamed(parent.table.type, name);
  return statement.relations(field.typeName).map((child) => {
    const join =
      field.derivedFrom === undefined
        ? `${columnSql(child, "id")} = ${field.list ? "any" : ""}(${columnSql(parent, name)})`
        : holdsSql(child, field.derivedFrom, columnSql(parent, "id"));
    return { child, on: `${join} and ${statement.visible(child)}` };
  });
}

/**
 * graph-node parses the text with the database's default configuration, which is English unless it was changed. See
 * its store/postgres/src/relational_queries.rs.
 */
export function searchOperands(statement: Statement, { alias }: Relation, search: string, text: string): string[] {
  return [`${alias}.${fulltextColumn(search)}`, `to_tsquery('english', ${statement.bind(text, "String")})`];
}

const joined = (parts: string[], word: "and" | "or"): string =>
  parts.length === 0 ? String(word === "and") : `(${parts.join(` ${word} `)})`;

export function filterSql(statement: Statement, relation: Relation, filter: Filter): string {
  statement.countCondition();
  switch (filter.kind) {
    case "and":
    case "or":
      return joined(
        filter.filters.map((each) => filterSql(statement, relation, each)),
        filter.kind,
      );
    case "compare":
      return conditionSql(statement, operandOf(relation, filter.field), filter.operator, filter.value);
    case "changed":
      return `${relation.alias}.${BLOCK_FROM} >= ${statement.bind(filter.block, "Int")}`;
    case "search":
      return searchOperands(statement, relation, filter.search, filter.text).join(" @@ ");
    case "child":
      return joined(
        childrenOf(statement, relation, filter.field).map(
          ({ child, on }) =>
            `exists (select from ${child.table.sql} ${child.alias} where ${on} and ${filterSql(statement, child, filter.filter)})`,
        ),
        "or",
      );
  }
}
