import { type Table, tableOf } from "../layout.ts";
import { bucketSelect, INTERVAL_SECONDS } from "../tables/bucket-select.ts";
import type { Filter } from "./entity-query.ts";
import { filterSql } from "./filter-sql.ts";
import type { Statement } from "./statement.ts";

/**
 * The bucket that is still filling, as rows of an aggregation's table. Like graph-node, this filters the data points and
 * not the bucket, and starts a second after the latest closed bucket, whichever block is read.
 * See its store/postgres/src/relational/rollup.rs.
 */
export function currentBucketSql(statement: Statement, table: Table, filter: Filter | null): string {
  const { type, interval } = table;
  if (type.kind !== "aggregation" || !interval) throw new Error(`${type.name} is not an aggregation`);
  const source = { table: tableOf(statement.layout, type.source), alias: "s" };
  const start = `select max(r."timestamp") + '${INTERVAL_SECONDS[interval] + 1}s' from ${table.sql} r`;
  const open = [
    `s."timestamp" >= coalesce((${start}), '-infinity')`,
    statement.visible(source),
    filter ? filterSql(statement, source, filter) : "true",
  ];
  return bucketSelect(statement.layout, type, interval, open.join(" and "));
}
