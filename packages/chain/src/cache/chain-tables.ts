import { migrate } from "@sluice/postgres";
import type { Pool } from "pg";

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

export function migrateChainTables(pool: Pool): Promise<void> {
  return migrate(pool, { title: "The chain cache", schema: "chain", migrations: MIGRATIONS });
}
