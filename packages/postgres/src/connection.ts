import type pg from "pg";

/** A pool, or a client in the middle of a transaction. */
export type Queryable = Pick<pg.ClientBase, "query">;

/**
 * Lends a connection. One that saw an error is closed, which also ends whatever transaction it had. Aborting `signal`
 * cuts it at once.
 */
export async function withClient<T>(
  pool: pg.Pool,
  work: (client: pg.PoolClient) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  signal?.throwIfAborted();
  const client = await pool.connect();
  // A connection that drops while lent also emits an event, which would end the process if unheard.
  const ignore = (): void => {};
  const cut = (): void => void client.connection.stream.destroy();
  client.on("error", ignore);
  signal?.addEventListener("abort", cut);
  try {
    const result = await work(client);
    client.off("error", ignore).release();
    return result;
  } catch (error) {
    client.release(true);
    throw signal?.aborted ? signal.reason : error;
  } finally {
    signal?.removeEventListener("abort", cut);
  }
}

export function inTransaction<T>(
  pool: pg.Pool,
  work: (client: pg.PoolClient) => Promise<T>,
  { snapshot = false, signal }: { snapshot?: boolean; signal?: AbortSignal } = {},
): Promise<T> {
  const transaction = async (client: pg.PoolClient): Promise<T> => {
    await client.query(snapshot ? "begin isolation level repeatable read read only" : "begin");
    const result = await work(client);
    await client.query("commit");
    return result;
  };
  return withClient(pool, transaction, signal);
}

/** Runs `work` in a transaction that excludes every other one with the same lock name. */
export function exclusively<T>(pool: pg.Pool, lock: string, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
  return inTransaction(pool, async (client) => {
    await client.query("select pg_advisory_xact_lock(hashtext($1))", [lock]);
    return work(client);
  });
}
