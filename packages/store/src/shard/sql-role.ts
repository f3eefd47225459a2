import { inTransaction } from "@sluice/postgres";
import type pg from "pg";
import { type Layout, quote } from "../layout.ts";

/** The function that runs users' SQL. Its name carries the version of its definition. */
export const sqlRunner = (namespace: string): string => `${quote(namespace)}."run_sql$1"`;

export const TOO_MANY_ROWS = "SL101";
export const TOO_MANY_BYTES = "SL102";

/** Roles belong to the whole server, which may hold several shards or installations. */
async function roleOf(client: pg.ClientBase, namespace: string): Promise<{ role: string; exists: boolean }> {
  const { rows } = await client.query<{ role: string; exists: boolean }>(
    `select role, exists (select from pg_roles where rolname = role)
       from (select $1 || '_sql_' || oid as role from pg_database where datname = current_database()) named`,
    [namespace],
  );
  return { role: quote(rows[0]?.role ?? ""), exists: rows[0]?.exists ?? false };
}

/**
 * Makes a role that can read the deployment's entities and nothing else, and a function that runs as it. Within such
 * a function Postgres refuses to change the role, which after a plain SET ROLE a query could do.
 */
export function createSqlRole(pool: pg.Pool, { namespace, tables }: Layout): Promise<void> {
  return inTransaction(pool, async (client) => {
    const known = await client
      .query("select pg_advisory_xact_lock(hashtext($1))", [`sql role ${namespace}`])
      .then(() =>
        client.query("select from pg_proc where oid = to_regprocedure($1)", [
          `${sqlRunner(namespace)}(text, int, int)`,
        ]),
      );
    if (known.rowCount) return;
    const { role, exists } = await roleOf(client, namespace);
    const [schema, runner] = [quote(namespace), sqlRunner(namespace)];
    await client.query(`
      ${exists ? "" : `create role ${role} nologin; grant ${role} to current_user;`}
      grant usage, create on schema ${schema} to ${role};
      ${[...tables.values()].map((table) => `grant select on ${table.sql} to ${role};`).join("\n")}
      create function ${runner}(query text, max_rows int, max_bytes int) returns setof text
      language plpgsql stable security definer
      set search_path = pg_catalog set timezone = 'UTC' set standard_conforming_strings = on as $$
      declare line text; lines int := 0; bytes int8 := 0;
      begin
        for line in execute query loop
          lines := lines + 1;
          bytes := bytes + octet_length(line);
          if lines > max_rows then raise sqlstate '${TOO_MANY_ROWS}'; end if;
          if bytes > max_bytes then raise sqlstate '${TOO_MANY_BYTES}'; end if;
          return next line;
        end loop;
      end $$;
      revoke all on function ${runner} from public;
      alter function ${runner} owner to ${role};
      revoke create on schema ${schema} from ${role}`);
  });
}

/** Call it once the deployment's schema, and with it the role's grants and function, are gone. */
export async function dropSqlRole(client: pg.ClientBase, namespace: string): Promise<void> {
  const { role, exists } = await roleOf(client, namespace);
  if (exists) await client.query(`drop role ${role}`);
}
