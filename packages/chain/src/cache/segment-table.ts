import type { Pool } from "pg";
import type { BlockRange } from "../evm/evm-client.ts";
import { compress, decompress } from "./compression.ts";
import type { Coverage } from "./selector.ts";

export type SegmentKind = "logs" | "calls" | "blocks";

export interface Segment extends Coverage {
  id: string;
}

/** One network's cached answers for final blocks. A segment is compressed JSON with a record of what it covers. */
export class SegmentTable {
  readonly #pool: Pool;
  readonly #network: string;

  constructor(pool: Pool, network: string) {
    this.#pool = pool;
    this.#network = network;
  }

  /** The segments that cover some of what is wanted. */
  async covering(kind: SegmentKind, { from, to, addresses, keys, variant }: Coverage): Promise<Segment[]> {
    const { rows } = await this.#pool.query<Segment>(
      `select id, lower(blocks) as from, upper(blocks) - 1 as to, addresses, keys, variant from chain.segments
       where network = $1 and kind = $2 and blocks && int4range($3, $4, '[]') and keys && $5 and variant in ('', $6)
         and (addresses is null or exists (select from unnest(addresses) a join unnest($7::text[]) b on a = b))
       order by id`,
      [this.#network, kind, from, to, keys, variant, addresses ?? []],
    );
    return rows;
  }

  /** The ids of the segments that hold some of these blocks, newest first. `numbers` ascend. */
  async holding(numbers: number[]): Promise<string[]> {
    const { rows } = await this.#pool.query<{ id: string }>(
      `select id from chain.segments
       where network = $1 and kind = 'blocks' and blocks && int4range($2, $3, '[]')
         and exists (select from unnest(numbers) a join unnest($4::int4[]) b on a = b)
       order by id desc`,
      [this.#network, numbers[0], numbers.at(-1), numbers],
    );
    return rows.map(({ id }) => id);
  }

  /** Null if it has been evicted meanwhile. */
  async read<T>(id: string): Promise<T[] | null> {
    const { rows } = await this.#pool.query<{ payload: string }>(
      `with touch as (update chain.segments set used_at = now() where id = $1 and used_at < now() - interval '1 hour')
       select encode(payload, 'base64') as payload from chain.segments where id = $1`,
      [id],
    );
    if (!rows[0]) return null;
    return JSON.parse(await decompress(Buffer.from(rows[0].payload, "base64")));
  }

  async write(kind: SegmentKind, scope: Coverage | (BlockRange & { numbers: number[] }), json: string): Promise<void> {
    const payload = await compress(json);
    const { from, to, addresses, keys, variant, numbers } = {
      addresses: null,
      keys: [],
      variant: "",
      numbers: [],
      ...scope,
    };
    // A cache that loses its last writes in a crash is still right, so nothing waits for the disk.
    await this.#pool.query(
      `insert into chain.segments (network, kind, blocks, addresses, keys, variant, numbers, payload, bytes)
       select $1, $2, int4range($3, $4, '[]'), $5, $6, $7, $8, $9, $10 from set_config('synchronous_commit', 'off', true)`,
      [
        this.#network,
        kind,
        from,
        to,
        addresses,
        keys,
        variant,
        numbers,
        payload,
        payload.length + 44 * (addresses?.length ?? 0) + 200,
      ],
    );
  }

  /** Drops the segments that touch a range. */
  async forget({ from, to }: BlockRange): Promise<void> {
    await this.#pool.query("delete from chain.segments where network = $1 and blocks && int4range($2, $3, '[]')", [
      this.#network,
      from,
      to,
    ]);
  }
}
