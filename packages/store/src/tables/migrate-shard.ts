import { migrate } from "@sluice/postgres";
import type pg from "pg";
import { PROGRESS_CHANNEL } from "./progress-listener.ts";

/** The codes with which the functions below fail. */
export const FENCED = "SL001";
const OUT_OF_ORDER = "SL002";
export const ID_TAKEN = "SL003";

/** Entry N takes a shard, and every deployment in it, from format N to N + 1. */
const MIGRATIONS = [
  `create table sluice.deployments (
     namespace text primary key,
     -- 'copying' while a graft or a move fills it; 'moved' once another shard has taken over.
     status text not null check (status in ('copying', 'active', 'moved')),
     token int8 not null default 0,
     head_number int4,
     head_hash bytea,
     head_parent bytea,
     head_time int8,
     cursor text,
     start_block int4 not null,
     earliest_block int4 not null,
     graft_block int4,
     synced boolean not null default false,
     indexed boolean not null default false,
     entity_count int8 not null default 0,
     reverts int4 not null default 0,
     -- The blocks that the latest reverts went back to, newest first. A copy in progress follows them.
     reverted_to int4[] not null default '{}',
     -- Pruning waits until then, because a copy is being made.
     pinned_until timestamptz,
     first_error_block int4,
     fatal_error json,
     progressed_at timestamptz not null default now()
   ) with (fillfactor = 30);

   create function sluice.fence(_namespace text, _token int8, _first_block int4) returns void as $$
   declare
     _head int4;
   begin
     update sluice.deployments set token = token + 1 where namespace = _namespace and token = _token
       returning head_number into _head;
     if not found then
       raise 'the deployment has been claimed by another writer' using errcode = '${FENCED}';
     elsif _head >= _first_block then
       raise 'block % does not follow the head, block %', _first_block, _head using errcode = '${OUT_OF_ORDER}';
     end if;
   end $$ language plpgsql;

   create function sluice.advance_heads(_moves json) returns setof int4 as $$
   declare
     m record;
   begin
     for m in select * from json_to_recordset(_moves) as moves (
       "position" int4, namespace text, token int8, number int4, time int8, hash bytea, parent bytea, digest bytea,
       cursor text, synced boolean
     ) loop
       update sluice.deployments set head_number = m.number, head_hash = m.hash, head_parent = m.parent,
              head_time = m.time, token = token + 1, cursor = m.cursor, synced = synced or m.synced, progressed_at = now()
        where namespace = (
          select namespace from sluice.deployments
           where namespace = m.namespace and token = m.token and coalesce(head_number, -1) < m.number
             for no key update skip locked);
       continue when not found;
       execute format('insert into %I."blocks$" values ($1, $2, $3, $4, $5)', m.namespace)
         using m.time, m.number, m.hash, m.parent, m.digest;
       perform pg_notify('${PROGRESS_CHANNEL}', m.namespace);
       return next m."position";
     end loop;
   end $$ language plpgsql;

   create function sluice.refuse_rival(_block int4, _message text) returns void as $$
   begin
     raise '%', _message using errcode = '${ID_TAKEN}', detail = _block;
   end $$ language plpgsql;

   create function sluice.keep_first(anyelement, anyelement) returns anyelement
     as 'select $1' language sql immutable strict parallel safe;
   create aggregate sluice.first(anyelement) (sfunc = sluice.keep_first, stype = anyelement, parallel = safe);`,
];

export async function migrateShard(pool: pg.Pool, name: string): Promise<void> {
  const { rows } = await pool.query<{ encoding: string }>("select getdatabaseencoding() as encoding");
  const { encoding } = rows[0]!;
  if (encoding !== "UTF8") throw new Error(`Shard ${name} has the encoding ${encoding}. Create its database as UTF8.`);
  await migrate(pool, { title: `Shard ${name}`, schema: "sluice", migrations: MIGRATIONS });
}
