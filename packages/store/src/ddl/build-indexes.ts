import type pg from "pg";
import { type Layout, quote } from "../layout.ts";
import { withClient } from "../shard/connection.ts";
import { isDatabaseError } from "../shard/script.ts";
import { createIndex, existingIndexes, queryIndexes } from "./indexes.ts";

/** On a smaller table a plain build holds writes back for a few milliseconds, and waits for no other transaction. */
const CONCURRENT_FROM_BYTES = 1024 * 1024;
const VALUE_TOO_LARGE = "54000";

/**
 * Builds the indexes that only queries need, without blocking reads or writes. It resumes where an earlier call
 * stopped, and gives false if another is at work.
 */
export function buildIndexes(pool: pg.Pool, layout: Layout, signal?: AbortSignal): Promise<boolean> {
  const { namespace } = layout;
  return withClient(pool, async (client) => {
    const lock = [`sluice.indexes.${namespace}`];
    const taken = await client.query("select where pg_try_advisory_lock(hashtextextended($1, 0))", lock);
    if (taken.rowCount === 0) return false;
    const disconnect = (): void => client.connection.stream.destroy() && undefined;
    signal?.addEventListener("abort", disconnect);
    try {
      await buildMissing(client, layout, signal);
    } finally {
      signal?.removeEventListener("abort", disconnect);
    }
    await client.query("update sluice.deployments set indexed = true where namespace = $1", [namespace]);
    await client.query("select pg_advisory_unlock(hashtextextended($1, 0))", lock);
    return true;
  });
}

async function buildMissing(client: pg.ClientBase, layout: Layout, signal?: AbortSignal): Promise<void> {
  const existing = await existingIndexes(client, layout.namespace);
  const large = new Set<string>();
  for (const index of queryIndexes(layout)) {
    signal?.throwIfAborted();
    if (existing.get(index.name)) continue;
    const drop = `drop index concurrently if exists ${quote(layout.namespace)}.${quote(index.name)}`;
    if (existing.has(index.name)) await client.query(drop);
    const size = await client.query("select where pg_relation_size($1) >= $2", [index.table, CONCURRENT_FROM_BYTES]);
    if (size.rowCount) large.add(index.table);
    try {
      await client.query(createIndex(index, large.has(index.table)));
    } catch (error) {
      // A number of thousands of digits fits no index. Queries still work without it.
      if (!isDatabaseError(error, VALUE_TOO_LARGE)) throw error;
      await client.query(drop);
    }
  }
  for (const table of large) await client.query(`analyze ${table}`);
}
