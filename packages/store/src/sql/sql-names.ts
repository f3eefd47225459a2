import type { Schema } from "@sluice/subgraph";
import { BLOCK_TO, type Layout, layoutOf, quote, type Table, tableKey } from "../layout.ts";

/**
 * graph-node's snake case, in which a digit counts as a capital: `amount0In` is `amount_0_in`. See its
 * store/postgres/src/relational.rs.
 */
export function snakeCase(name: string): string {
  const words = name.split("_").filter((word) => word !== "");
  return words
    .map((word) => word.replace(/(?<=[a-z])(?=[A-Z\d])|(?<=.)(?=[A-Z\d][a-z])/g, "_").toLowerCase())
    .join("_");
}

/** The tables of a deployment by the names that users' SQL has for them. An aggregation's ends in `$hour` or `$day`. */
export function sqlTables({ tables }: Layout): Map<string, Table> {
  return new Map([...tables.values()].map((table) => [tableKey(snakeCase(table.type.name), table.interval), table]));
}

/** How each table is written in a query, such as `token_day_data` or `stats('hour')`. */
export function sqlTableNames(schema: Schema): string[] {
  return [...sqlTables(layoutOf("", schema)).keys()].map((key) => key.replace(/\$(\w+)$/, "('$1')"));
}

/** Defines `name` as the table's current rows. The planner sees through it, so indexes are still used. */
export function currentRowsAs(name: string, table: Table): string {
  const columns = table.columns.map(({ field, sql }) => `${sql} as ${quote(snakeCase(field.name) || field.name)}`);
  const current = table.immutable ? "" : ` where ${BLOCK_TO} is null`;
  return `${quote(name)} as not materialized (select ${columns.join(", ")} from ${table.sql}${current})`;
}
