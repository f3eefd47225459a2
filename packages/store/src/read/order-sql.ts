import type { ScalarName, Schema } from "@sluice/subgraph";
import { SQL_TYPES } from "../layout.ts";
import { type Cell, fieldNamed, type QueryType, type SortKey, typeNamed } from "./entity-query.ts";
import { childrenOf, compareSql, indexed, type Operand, operandOf, searchOperands } from "./filter-sql.ts";
import { columnSql, type Relation, type Statement } from "./statement.ts";

export interface SortOperand extends Operand {
  descending: boolean;
  /** What the FROM clause needs for it. */
  joins: string[];
}

export function sortScalar(schema: Schema, type: QueryType, key: SortKey): ScalarName {
  if (key.kind === "rank") return "BigDecimal";
  if (key.kind === "field" && key.field === "id") return type.idType;
  const field = fieldNamed(type, key.field);
  return (key.kind === "field" ? field : fieldNamed(typeNamed(schema, field.typeName), key.childField)).scalar;
}

export function sortOperand(statement: Statement, relation: Relation, key: SortKey): SortOperand {
  const { descending } = key;
  if (key.kind === "field") return { ...operandOf(relation, key.field), descending, joins: [] };
  const scalar = sortScalar(statement.layout.schema, relation.table.type, key);
  if (key.kind === "rank") {
    const algorithm = statement.layout.schema.fulltext.find(({ name }) => name === key.search)?.algorithm;
    const operands = searchOperands(statement, relation, key.search, key.text).join(", ");
    return { sql: `${algorithm === "rank" ? "ts_rank" : "ts_rank_cd"}(${operands})`, scalar, descending, joins: [] };
  }
  const children = childrenOf(statement, relation, key.field);
  const values = children.map(({ child }) => columnSql(child, key.childField));
  return {
    sql: `coalesce(${[...values, `null::${SQL_TYPES[scalar]}`].join(", ")})`,
    scalar,
    descending,
    joins: children.map(({ child, on }) => `left join ${child.table.sql} ${child.alias} on ${on}`),
  };
}

export const direction = (descending: boolean): string => (descending ? " desc" : "");

/** Sorting by a prefix and then by the whole value gives the same order, and lets the index start it. */
export function orderSql(operands: SortOperand[]): string {
  const terms = operands.flatMap((operand) =>
    [...new Set([indexed(operand), operand.sql])].map((sql) => sql + direction(operand.descending)),
  );
  return terms.length === 0 ? "" : ` order by ${terms.join(", ")}`;
}

/** A run of consecutive rows, and the keys that still order it. */
export interface Run {
  conditions: string[];
  order: SortOperand[];
}

/**
 * The rows after a given one, as runs that an index can each seek to: those that tie with it on every key before
 * one and pass it on that one. A single condition with ORs would have to read all earlier pages.
 * Nulls sort above all values.
 */
export function runsAfter(statement: Statement, operands: SortOperand[], after: Cell[]): Run[] {
  const ties: string[] = [];
  return operands.flatMap((operand, index) => {
    const value = after[index] ?? null;
    const [order, later] = [operands.slice(index), operands.slice(index + 1)];
    const runs: Run[] = [];
    const add = (condition: string, keys: SortOperand[]): void => {
      runs.push({ conditions: [...ties, condition], order: keys });
    };
    if (value !== null) add(compareSql(statement, operand, operand.descending ? "lt" : "gt", value), order);
    if (value === null && operand.descending) add(`${indexed(operand)} is not null`, order);
    if (value !== null && !operand.descending && operand.column?.field.nullable !== false) {
      add(`${indexed(operand)} is null`, order);
    }
    if (later.length > 0) ties.push(compareSql(statement, operand, "equal", value));
    return runs;
  });
}
