import { BLOCK_FROM, type Table, tableOf } from "../layout.ts";
import { bucketSelect, INTERVAL_SECONDS } from "../sql/aggregate.ts";
import type { Statement } from "./statement.ts";

/** The rows that an aggregation's table would gain if the bucket still filling at the statement's block were closed. */
export function currentBucketSql(statement: Statement, table: Table): string {
  const { type, interval } = table;
  if (type.kind !== "aggregation" || !interval) throw new Error(`${type.name} is not an aggregation`);
  const closed = `select max(r."timestamp") + '${INTERVAL_SECONDS[interval]}s' from ${table.sql} r
    where ${statement.visible({ table, alias: "r" })}`;
  const written = statement.visible({ table: tableOf(statement.layout, type.source), alias: "s" });
  const open = `s."timestamp" >= coalesce((${closed}), '-infinity') and ${written}`;
  const block = statement.bind(statement.block ?? 2 ** 31 - 1, "Int");
  return `select ${block} ${BLOCK_FROM}, b.* from (${bucketSelect(statement.layout, type, interval, open)}) b`;
}
