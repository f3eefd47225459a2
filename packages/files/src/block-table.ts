import * as dagPb from "@ipld/dag-pb";
import { exclusively } from "@sluice/postgres";
import type { CID } from "multiformats/cid";
import { identity } from "multiformats/hashes/identity";
import type pg from "pg";
import { FileError } from "./errors.ts";

export interface Block {
  cid: CID;
  bytes: Uint8Array;
}

/** Writers take turns, which keeps the cap exact and their row locks from crossing. */
const WRITE_LOCK = "sluice.files.blocks";
/** dag-pb puts a node's links first, so only a block that starts with this byte has any. A claim reads no other. */
const LINKS_TAG = "'\\x12'::bytea";

/** Uploaded IPFS blocks. They are keyed by multihash, so either version of a CID finds them. */
export class BlockTable {
  readonly #pool: pg.Pool;

  constructor(pool: pg.Pool) {
    this.#pool = pool;
  }

  async get(cid: CID): Promise<Uint8Array | null> {
    if (cid.multihash.code === identity.code) return cid.multihash.digest;
    const { rows } = await this.#pool.query<{ data: Buffer }>(
      "select data from files.blocks where multihash = $1 and (expires_at is null or expires_at > now())",
      [cid.multihash.bytes],
    );
    return rows[0]?.data ?? null;
  }

  /** Stores all of the blocks or none. */
  async put(blocks: Block[], lifetimeMs: number, maxUnclaimedBytes: number): Promise<void> {
    await exclusively(this.#pool, WRITE_LOCK, async (client) => {
      await client.query("delete from files.blocks where expires_at <= now()");
      await client.query(
        `insert into files.blocks as old
         select distinct on (multihash) multihash, data, now() + $3 * interval '1 ms'
           from unnest($1::bytea[], $2::bytea[]) as new (multihash, data)
         on conflict (multihash) do update set expires_at = excluded.expires_at where old.expires_at is not null`,
        [blocks.map(({ cid }) => cid.multihash.bytes), blocks.map(({ bytes }) => bytes), lifetimeMs],
      );
      // Each row is charged its overhead too, so that tiny uploads cannot pile up unseen.
      const { rows } = await client.query<{ full: boolean | null }>(
        "select sum(octet_length(data) + 256) > $1 as full from files.blocks where expires_at is not null",
        [maxUnclaimedBytes],
      );
      if (rows[0]?.full) {
        throw new FileError(
          "full",
          "There is no room for uploads until earlier ones are deployed or expire. Try later.",
        );
      }
    });
  }

  /** Keeps these blocks and everything they link to, until every holder has released them. */
  async claim(roots: CID[], holder: string): Promise<void> {
    const unclaimed = `from files.blocks b where multihash = any($1) and (expires_at is null or expires_at > now())
      and not exists (select from files.claims c where c.multihash = b.multihash and holder = $2)`;
    // A claim covers a whole graph at once, so a claimed root needs no walk.
    const waiting = await this.#pool.query(`select ${unclaimed}`, [roots.map((cid) => cid.multihash.bytes), holder]);
    if (waiting.rowCount === 0) return;
    await exclusively(this.#pool, WRITE_LOCK, async (client) => {
      for (let level = roots; level.length > 0;) {
        const { rows } = await client.query<{ data: Buffer | null }>(
          `with claimed as (insert into files.claims select multihash, $2 ${unclaimed} returning multihash)
           update files.blocks set expires_at = null where multihash in (select multihash from claimed)
           returning case when substr(data, 1, 1) = ${LINKS_TAG} then data end as data`,
          [level.map((cid) => cid.multihash.bytes), holder],
        );
        level = rows.flatMap(({ data }) => (data ? linksOf(data) : []));
      }
    });
  }

  /** What nobody else holds expires like a new upload, since another may just have uploaded the same. */
  async release(holder: string, lifetimeMs: number): Promise<void> {
    await exclusively(this.#pool, WRITE_LOCK, (client) =>
      client.query(
        `with released as (delete from files.claims where holder = $1 returning multihash)
         update files.blocks b set expires_at = now() + $2 * interval '1 ms'
          where multihash in (select multihash from released)
            and not exists (select from files.claims c where c.multihash = b.multihash and holder <> $1)`,
        [holder, lifetimeMs],
      ),
    );
  }

  async removeExpired(): Promise<void> {
    await exclusively(this.#pool, WRITE_LOCK, async (client) => {
      await client.query("delete from files.blocks where expires_at <= now()");
    });
  }
}

/** The row does not say which codec its block has: one that is not dag-pb is a raw leaf. */
function linksOf(block: Uint8Array): CID[] {
  try {
    return dagPb.decode(block).Links.map((link) => link.Hash);
  } catch {
    return [];
  }
}
