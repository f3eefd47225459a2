import type pg from "pg";

/** A pool, or a client in the middle of a transaction. */
export type Queryable = Pick<pg.ClientBase, "query">;

/** Lends a connection. One that saw an error is closed, which also ends whatever transaction it had. */
export async function withClient<T>(pool: pg.Pool, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
  const client = await pool.connect();
  // A connection that drops while lent also emits an event, which would end the process if unheard.
  const ignore = (): void => {};
  client.on("error", ignore);
  try {
    const result = await work(client);
    client.off("error", ignore).release();
    return result;
  } catch (error) {
    client.release(true);
    throw error;
  }
}

export function inTransaction<T>(pool: pg.Pool, work: (client: pg.PoolClient) => Promise<T>, mode = ""): Promise<T> {
  return withClient(pool, async (client) => {
    await client.query(`begin ${mode}`);
    const result = await work(client);
    await client.query("commit");
    return result;
  });
}
