import { createHash } from "node:crypto";
import type pg from "pg";

const digest = (key: string): Buffer => createHash("sha256").update(key).digest();

/** Content that came from an upstream, kept so that it is fetched once. */
export class FetchedTable {
  readonly #pool: pg.Pool;

  constructor(pool: pg.Pool) {
    this.#pool = pool;
  }

  /** Content over `maxBytes` stays in the database. */
  async get(key: string, maxBytes: number): Promise<Uint8Array | "too-large" | null> {
    const { rows } = await this.#pool.query<{ data: Buffer | null }>(
      "select case when octet_length(data) <= $2::bigint then data end as data from files.fetched where key = $1",
      [digest(key), maxBytes],
    );
    return rows[0] ? (rows[0].data ?? "too-large") : null;
  }

  async put(key: string, data: Uint8Array): Promise<void> {
    await this.#pool.query("insert into files.fetched (key, data) values ($1, $2) on conflict do nothing", [
      digest(key),
      data,
    ]);
  }

  async claim(keys: string[]): Promise<void> {
    await this.#pool.query("update files.fetched set claimed = true where key = any($1) and not claimed", [
      keys.map(digest),
    ]);
  }

  /** Removes the oldest unclaimed content until the rest fits. */
  async trim(maxBytes: number): Promise<void> {
    await this.#pool.query(
      `delete from files.fetched where not claimed and key in (
         select key from (
           select key, sum(octet_length(data)) over (order by fetched_at desc, key) as total
             from files.fetched where not claimed
         ) as newest where total > $1)`,
      [maxBytes],
    );
  }
}
