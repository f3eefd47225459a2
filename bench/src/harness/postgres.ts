import pg from "pg";
import { freshDatabase } from "../../../test/support/database.ts";

export async function select<Row extends object>(url: string, text: string, values: unknown[] = []): Promise<Row[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query<Row>(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** The URL of a database that is dropped when the workload ends. */
export async function scratchDatabase({
  postgresUrl,
  defer,
}: {
  postgresUrl: string;
  defer(end: () => unknown): void;
}): Promise<string> {
  const url = await freshDatabase(postgresUrl);
  defer(() => select(postgresUrl, `drop database ${new URL(url).pathname.slice(1)} with (force)`));
  return url;
}

/** Tables and indexes together. */
export async function schemaMiB(url: string, schema: string): Promise<number> {
  const size = `select sum(pg_total_relation_size(oid)) as bytes from pg_class where relkind = 'r' and relnamespace = $1::regnamespace`;
  return Number((await select<{ bytes: string }>(url, size, [schema]))[0]!.bytes) / 2 ** 20;
}
