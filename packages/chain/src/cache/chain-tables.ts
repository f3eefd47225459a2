import type { Pool } from "pg";

/** Entry n brings the tables from format n to format n + 1. */
const MIGRATIONS = [
  `
  create table chain.networks (
    name text primary key,
    chain_id text not null,
    genesis_hash text,
    -- The highest block that cached segments rest on. If it leaves the chain, they are dropped.
    checkpoint_number int4,
    checkpoint_hash text
  );
  create table chain.segments (
    id int8 generated always as identity primary key,
    network text not null,
    kind text not null,
    blocks int4range not null,
    addresses text[],
    keys text[] not null,
    variant text not null,
    numbers int4[] not null,
    payload bytea not null,
    bytes int4 not null,
    used_at timestamptz not null default now()
  );
  alter table chain.segments alter payload set storage external;
  create index on chain.segments using gist (blocks);
  create table chain.calls (
    key bytea primary key,
    result bytea not null,
    stored_at timestamptz not null default now()
  );
  create table chain.ens_names (hash bytea primary key, name text not null);
  `,
];

const MIGRATION_LOCK = 0x63_68_61_69;

export async function migrateChainTables(pool: Pool): Promise<void> {
  const client = await pool.connect();
  try {
    await client.query(`begin; select pg_advisory_xact_lock(${MIGRATION_LOCK})`);
    await client.query(
      "create schema if not exists chain; create table if not exists chain.format (version int4 not null)",
    );
    const { rows } = await client.query<{ version: number }>("select version from chain.format");
    const version = rows[0]?.version ?? 0;
    if (version > MIGRATIONS.length) {
      throw new Error(
        `the chain cache has format ${version}, and this release reads up to ${MIGRATIONS.length}: upgrade Sluice`,
      );
    }
    if (version < MIGRATIONS.length) {
      for (const migration of MIGRATIONS.slice(version)) await client.query(migration);
      await client.query(`delete from chain.format; insert into chain.format values (${MIGRATIONS.length})`);
    }
    await client.query("commit");
    client.release();
  } catch (error) {
    client.release(true);
    throw error;
  }
}
