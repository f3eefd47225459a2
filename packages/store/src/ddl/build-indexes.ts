import { setTimeout as sleep } from "node:timers/promises";
import { withClient } from "@sluice/postgres";
import type pg from "pg";
import { quote } from "../layout.ts";
import { isDatabaseError } from "../tables/script.ts";
import { createIndex, existingIndexes, type Index } from "./indexes.ts";

/** On a smaller table a plain build holds writes back for a few milliseconds, and waits for no other transaction. */
const CONCURRENT_FROM_BYTES = 1024 * 1024;
const VALUE_TOO_LARGE = "54000";
const LOCK_RETRY_MS = 250;

/** Builds those of `indexes` that are missing, without blocking reads or writes. */
export async function buildIndexes(
  pool: pg.Pool,
  namespace: string,
  indexes: Index[],
  signal?: AbortSignal,
): Promise<void> {
  const lock = [`sluice.indexes.${namespace}`];
  const attempt = async (client: pg.PoolClient): Promise<boolean> => {
    const existing = await existingIndexes(client, namespace);
    if (indexes.every(({ name }) => existing.get(name))) return true;
    // A statement that waited for the lock would hold a snapshot, and the lock's holder would wait for that.
    const taken = await client.query("select where pg_try_advisory_lock(hashtextextended($1, 0))", lock);
    if (taken.rowCount === 0) return false;
    // The lock goes with the session, so that of a frozen process must end by itself.
    await client.query("set idle_session_timeout = '10s'");
    await buildMissing(client, namespace, indexes);
    await client.query("reset idle_session_timeout");
    await client.query("select pg_advisory_unlock(hashtextextended($1, 0))", lock);
    return true;
  };
  while (!(await withClient(pool, attempt, signal))) await sleep(LOCK_RETRY_MS, null, { signal });
}

async function buildMissing(client: pg.ClientBase, namespace: string, indexes: Index[]): Promise<void> {
  const existing = await existingIndexes(client, namespace);
  const large = new Set<string>();
  for (const index of indexes) {
    if (existing.get(index.name)) continue;
    const drop = `drop index concurrently if exists ${quote(namespace)}.${quote(index.name)}`;
    if (existing.has(index.name)) await client.query(drop);
    const size = await client.query("select where pg_relation_size($1) >= $2", [index.table, CONCURRENT_FROM_BYTES]);
    if (size.rowCount) large.add(index.table);
    if (index.sampled) {
      const name = `${quote(namespace)}.${quote(index.name)}`;
      await client.query(`create statistics if not exists ${name} on (${index.sampled}) from ${index.table}`);
    }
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
