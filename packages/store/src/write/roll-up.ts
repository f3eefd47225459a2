import type { BlockHeader } from "@sluice/subgraph";
import { BLOCK_FROM, type Layout, tableOf, writtenColumns } from "../layout.ts";
import { bucketSelect, INTERVAL_SECONDS } from "../tables/bucket-select.ts";

/**
 * The statements that close the buckets which `blocks` leave behind. `lastTime` is that of the block written before
 * them. Only the bucket of a written block can hold rows, so each block closes at most one for each interval.
 */
export function rollUps(layout: Layout, lastTime: number | null, blocks: BlockHeader[]): string[] {
  const statements: string[] = [];
  for (const type of layout.schema.aggregations.values()) {
    for (const interval of type.intervals) {
      const table = tableOf(layout, type.name, interval);
      const seconds = INTERVAL_SECONDS[interval];
      const startOf = (time: number): number => Math.floor(time / 1e6 / seconds) * seconds;
      let open = lastTime === null ? null : startOf(lastTime);
      for (const { number, time } of blocks) {
        if (open !== null && startOf(time) > open) {
          const inBucket = `s."timestamp" >= to_timestamp(${open}) and s."timestamp" < to_timestamp(${open + seconds})`;
          statements.push(`insert into ${table.sql} (${writtenColumns(table).join(", ")})
            select ${number}, r.* from (${bucketSelect(layout, type, interval, `${inBucket} and s.${BLOCK_FROM} < ${number}`)}) r`);
        }
        open = Math.max(open ?? 0, startOf(time));
      }
    }
  }
  return statements;
}
