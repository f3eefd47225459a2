import type pg from "pg";

/** Entry N takes the `files` schema from format N to N + 1. */
const MIGRATIONS = [
  `create table files.blocks (
     multihash bytea primary key,
     data bytea not null,
     expires_at timestamptz -- null once claimed
   );
   create index on files.blocks (expires_at) where expires_at is not null;
   create table files.fetched (
     key bytea primary key,
     data bytea not null,
     fetched_at timestamptz not null default now(),
     claimed boolean not null default false
   );
   create index on files.fetched (fetched_at) where not claimed;`,
];

/** Runs `work` in a transaction that excludes every other one with the same lock name. */
export async function exclusively(
  pool: pg.Pool,
  lock: string,
  work: (client: pg.PoolClient) => Promise<void>,
): Promise<void> {
  const client = await pool.connect();
  // A connection that drops while checked out also emits an event, which would end the process if unheard.
  const ignore = (): void => {};
  client.on("error", ignore);
  try {
    await client.query("begin");
    await client.query("select pg_advisory_xact_lock(hashtext($1))", [lock]);
    await work(client);
    await client.query("commit");
    client.off("error", ignore).release();
  } catch (error) {
    client.release(true);
    throw error;
  }
}

export async function migrateFiles(pool: pg.Pool): Promise<void> {
  await exclusively(pool, "sluice.files.migrate", async (client) => {
    await client.query("create schema if not exists files; create table if not exists files.format (version int)");
    const { rows } = await client.query<{ version: number | null }>("select max(version) as version from files.format");
    const found = rows[0]?.version ?? 0;
    if (found > MIGRATIONS.length) {
      throw new Error(
        `The file store has format ${found}; this release reads up to ${MIGRATIONS.length}. Upgrade Sluice.`,
      );
    }
    for (const [from, statements] of [...MIGRATIONS.entries()].slice(found)) {
      await client.query(statements);
      await client.query("insert into files.format values ($1)", [from + 1]);
    }
  });
}
