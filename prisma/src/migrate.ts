import { readdir, readFile } from "node:fs/promises";
import type { Pool } from "pg";

const FOLDER = new URL("../migrations/", import.meta.url);
const MIGRATION_LOCK = 0x51_01_ce_01;

export class NewerDatabaseError extends Error {
  override name = "NewerDatabaseError";
}

/** Applies the missing migrations in one transaction. Processes that start together wait for each other. */
export async function migrateControl(pool: Pool): Promise<void> {
  const known = (await readdir(FOLDER)).sort();
  const client = await pool.connect();
  try {
    await client.query(`begin; select pg_advisory_xact_lock(${MIGRATION_LOCK});
      create schema if not exists control;
      create table if not exists control.migrations (name text primary key, applied_at timestamptz default now())`);
    const { rows } = await client.query<{ name: string }>("select name from control.migrations");
    const applied = rows.map(({ name }) => name);
    const newer = applied.find((name) => !known.includes(name));
    if (newer) {
      throw new NewerDatabaseError(
        `The database was written by a newer Sluice (migration ${newer}) and is left untouched. Upgrade Sluice.`,
      );
    }
    for (const name of known.filter((candidate) => !applied.includes(candidate))) {
      await client.query(await readFile(new URL(name, FOLDER), "utf8"));
      await client.query("insert into control.migrations (name) values ($1)", [name]);
    }
    await client.query("commit");
    client.release();
  } catch (error) {
    client.release(true);
    throw error;
  }
}
