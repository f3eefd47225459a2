import type { Pool } from "pg";
import type { BlockRange } from "../block-range.ts";
import { compress, decompress } from "./compression.ts";
import type { Coverage } from "./selector.ts";

/**
 * - `logs`, `calls`: all that a filter matches in a range.
 * - `doubted`: a range whose logs ended so suddenly that the answer is not reused. It is kept for `cache check`.
 * - `details`: headers, transactions and receipts, any of which may be missing. It is JSON, or else a line of
 *   evm/data/block-text.ts for each block.
 * - `blocks`: as `details`, but with nothing missing. Only 1.0.0 wrote these.
 */
export type SegmentKind = "logs" | "calls" | "doubted" | "details" | "blocks";

export interface Segment extends Coverage {
  id: string;
  kind: SegmentKind;
}

const SEGMENT_COLUMNS = "id, kind, lower(blocks) as from, upper(blocks) - 1 as to, addresses, keys, variant";

/** One network's cached answers for final blocks. A segment is compressed text with a record of what it covers. */
export class SegmentTable {
  readonly #pool: Pool;
  readonly #network: string;

  constructor(pool: Pool, network: string) {
    this.#pool = pool;
    this.#network = network;
  }

  /** The segments that cover some of what is wanted, by their first block. */
  async covering(kind: SegmentKind, { from, to, addresses, keys, variant }: Coverage): Promise<Segment[]> {
    const { rows } = await this.#pool.query<Segment>(
      `select ${SEGMENT_COLUMNS} from chain.segments
       where network = $1 and kind = $2 and blocks && int4range($3, $4, '[]') and keys && $5 and variant in ('', $6)
         and (addresses is null or exists (select from unnest(addresses) a join unnest($7::text[]) b on a = b))
       order by lower(blocks), upper(blocks) desc, id`,
      [this.#network, kind, from, to, keys, variant, addresses ?? []],
    );
    return rows;
  }

  /** The segments of logs and calls that touch a range, by their first block. */
  async answers({ from, to }: BlockRange): Promise<Segment[]> {
    const { rows } = await this.#pool.query<Segment>(
      `select ${SEGMENT_COLUMNS} from chain.segments
       where network = $1 and kind in ('logs', 'calls', 'doubted') and blocks && int4range($2, $3, '[]')
       order by lower(blocks), id`,
      [this.#network, from, to],
    );
    return rows;
  }

  /** The segments that hold parts of some of these blocks, by their first block. `numbers` ascend. */
  async holding(numbers: number[]): Promise<{ id: string; from: number }[]> {
    const { rows } = await this.#pool.query<{ id: string; from: number }>(
      `select id, lower(blocks) as from from chain.segments
       where network = $1 and kind in ('details', 'blocks') and blocks && int4range($2, $3, '[]')
         and exists (select from unnest(numbers) a join unnest($4::int4[]) b on a = b)
       order by lower(blocks), id`,
      [this.#network, numbers[0], numbers.at(-1), numbers],
    );
    return rows;
  }

  /** The items of a segment that is JSON. Null if it has been evicted meanwhile. */
  async read<T>(id: string): Promise<T[] | null> {
    return JSON.parse((await this.readText(id)) ?? "null");
  }

  async readText(id: string): Promise<string | null> {
    const { rows } = await this.#pool.query<{ payload: string }>(
      `with touch as (update chain.segments set used_at = now() where id = $1 and used_at < now() - interval '1 hour')
       select encode(payload, 'base64') as payload from chain.segments where id = $1`,
      [id],
    );
    if (!rows[0]) return null;
    return decompress(Buffer.from(rows[0].payload, "base64"));
  }

  async write(kind: SegmentKind, scope: Coverage | (BlockRange & { numbers: number[] }), text: string): Promise<void> {
    const payload = await compress(text);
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

  /** Drops the segments that touch a range, and returns how many there were. */
  async forget({ from, to }: BlockRange): Promise<number> {
    const { rowCount } = await this.#pool.query(
      "delete from chain.segments where network = $1 and blocks && int4range($2, $3, '[]')",
      [this.#network, from, to],
    );
    return rowCount ?? 0;
  }
}
