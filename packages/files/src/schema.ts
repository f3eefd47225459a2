import { migrate } from "@sluice/postgres";
import type pg from "pg";

const MIGRATIONS = [
  `create table files.blocks (
     multihash bytea primary key,
     data bytea not null,
     expires_at timestamptz -- null while claimed
   );
   create index on files.blocks (expires_at) where expires_at is not null;
   create table files.claims (
     multihash bytea references files.blocks,
     holder text,
     primary key (multihash, holder)
   );
   create index on files.claims (holder);
   create table files.fetched (
     key bytea primary key,
     data bytea not null,
     fetched_at timestamptz not null default now(),
     claimed boolean not null default false
   );
   create index on files.fetched (fetched_at) where not claimed;`,
];

export function migrateFiles(pool: pg.Pool): Promise<void> {
  return migrate(pool, { title: "The file store", schema: "files", migrations: MIGRATIONS });
}
