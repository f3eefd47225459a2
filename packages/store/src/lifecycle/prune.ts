import { buildIndexes } from "../ddl/build-indexes.ts";
import { historyIndexes } from "../ddl/indexes.ts";
import { BLOCK_TO, layoutOf, sideTable } from "../layout.ts";
import type { Schema } from "@sluice/subgraph";
import { announceProgress } from "../tables/progress-listener.ts";
import type { Shard } from "../shard/shard.ts";

/** Each batch is a transaction of its own, so that none holds back vacuum or a revert for long. */
const BATCH_ROWS = 20_000;

export interface PruneOptions {
  historyBlocks: number;
  signal?: AbortSignal;
  onProgress?(done: number, total: number): void;
}

/**
 * Removes the versions that ended more than `historyBlocks` before the head, while queries and indexing go on. It
 * gives how many, or null if it must wait because the deployment is being copied.
 */
export async function prune(
  { pool }: Shard,
  namespace: string,
  schema: Schema,
  { historyBlocks, signal, onProgress }: PruneOptions,
): Promise<number | null> {
  const layout = layoutOf(namespace, schema);
  await buildIndexes(pool, namespace, historyIndexes(layout), signal);
  // Queries are turned away from those blocks before the first row goes.
  const { rowCount } = await pool.query(
    `update sluice.deployments set earliest_block = greatest(earliest_block, head_number - $2::int4)
      where namespace = $1 and status = 'active' and (pinned_until is null or pinned_until < now())`,
    [namespace, historyBlocks],
  );
  if (!rowCount) return null;
  await pool.query(announceProgress(namespace));

  // Each batch reads the bound again, since a rewind may lower it meanwhile.
  const earliest = "(select earliest_block from sluice.deployments where namespace = $1)";
  const removeAll = async (table: string, condition: string): Promise<number> => {
    let removed = 0;
    for (let batch = BATCH_ROWS; batch === BATCH_ROWS; removed += batch) {
      signal?.throwIfAborted();
      const rows = `array(select ctid from ${table} where ${condition} limit ${BATCH_ROWS})`;
      batch = (await pool.query(`delete from ${table} where ctid = any(${rows})`, [namespace])).rowCount ?? 0;
    }
    return removed;
  };
  const tables = [...layout.tables.values()].filter((table) => !table.immutable);
  let removed = 0;
  for (const [index, table] of tables.entries()) {
    onProgress?.(index, tables.length + 1);
    removed += await removeAll(table.sql, `${BLOCK_TO} <= ${earliest}`);
  }
  const blocks = sideTable(namespace, "blocks");
  const lastOld = `select max(number) from ${blocks} where number <= ${earliest}`;
  await removeAll(blocks, `number < (${lastOld}) and number is distinct from (${lastOld} and digest is not null)`);
  return removed;
}
