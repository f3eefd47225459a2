import type { BlockPointer, EvmBlock, Hex } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import type { SegmentTable } from "../cache/segment-table.ts";
import { findGaps, type Coverage, type Selector } from "../cache/selector.ts";
import type { ChainBlock } from "../chain.ts";
import type { Attempts } from "../rpc/provider-pool.ts";
import { ProviderFault } from "../rpc/rpc-errors.ts";
import { completeBlock, Disagreement, draftBlocks, wantedReceipts, type BlockDraft } from "./block-draft.ts";
import type { BlockRange, EvmClient, FullBlock } from "./evm-client.ts";
import type { BlockBody, EvmBlockData, PlacedLog, PlacedTrace, Placement } from "./evm-data.ts";
import type { EvmFilter } from "./evm-filter.ts";
import type { Finality } from "./finality.ts";
import { RangeLimit } from "./range-limit.ts";
import { weighBlock } from "./recent-blocks.ts";

/** One deployment's pass over final blocks. */
export interface FinalScan {
  checkpoint: BlockPointer;
  limits: { logs: RangeLimit; calls: RangeLimit };
  /** Whether further sources may want the same blocks soon, so that they are worth keeping in memory. */
  isGrowing(): boolean;
  signal: AbortSignal;
}

export interface RangeContent {
  blocks: ChainBlock<EvmBlockData>[];
  /** Each block as JSON, if the cache has just been given exactly these. */
  json: string[] | undefined;
  /** How many logs, calls and blocks it took, as a measure of memory. */
  weight: number;
}

type Block = ChainBlock<EvmBlockData>;

/** What a read has fetched: how to cache it once it is borne out, and whom to blame if it is not. */
interface Fresh {
  saves: (() => Promise<void>)[];
  clients: EvmClient[];
}

const MAX_ADDRESSES_PER_REQUEST = 1000;
/** Full blocks in flight for one range. A busy chain's take a megabyte each. */
const BLOCKS_AT_ONCE = 400;

export function rangeLimits(): FinalScan["limits"] {
  return { logs: new RangeLimit(), calls: new RangeLimit() };
}

/** Blocks behind the reorg threshold: read by range, from the chain cache where it has them. */
export class FinalBlocks {
  readonly #finality: Finality;
  readonly #segments: SegmentTable;
  readonly #fullBlocks = new LRUCache<Hex, FullBlock>({ maxSize: 96 * 2 ** 20, sizeCalculation: weighBlock });

  constructor(finality: Finality, segments: SegmentTable) {
    this.#finality = finality;
    this.#segments = segments;
  }

  header(number: number, { checkpoint, signal }: FinalScan): Promise<EvmBlock> {
    return this.#finality.run(checkpoint, (client) => client.knownBlock(number), { signal });
  }

  /** If the range holds more than `maxWeight`, only its start is completed, and `to` says how far. */
  async read(
    filter: EvmFilter,
    range: BlockRange,
    scan: FinalScan,
    maxWeight = Infinity,
  ): Promise<RangeContent & BlockRange> {
    const fresh: Fresh = { saves: [], clients: [] };
    const callSelector = filter.callSelector(range);
    const [logs, traces] = await Promise.all([
      Promise.all(filter.logSelectors(range).map((selector) => this.#logs(selector, range, scan, fresh))),
      callSelector ? this.#traces(callSelector, range, scan, fresh) : [],
    ]);
    const allLogs = logs.length === 1 ? logs[0]! : logs.flat();
    try {
      const drafts = draftBlocks(filter, range, allLogs, traces);
      const weight = allLogs.length + traces.length + drafts.length;
      const kept = withinWeight(drafts, maxWeight);
      const { blocks, json } = await this.#complete(kept, scan);
      // Only now is it known that the logs belong to the blocks that they name.
      await Promise.all(fresh.saves.map((save) => save()));
      return {
        blocks,
        json,
        weight,
        from: range.from,
        to: kept.length < drafts.length ? kept.at(-1)!.number : range.to,
      };
    } catch (error) {
      if (!(error instanceof Disagreement)) throw error;
      for (const client of fresh.clients) client.blame(error);
      await this.#segments.forget(range);
      throw error;
    }
  }

  #logs(selector: Selector, range: BlockRange, scan: FinalScan, fresh: Fresh): Promise<PlacedLog[]> {
    const laterTopics: (Hex[] | null)[] = selector.variant ? JSON.parse(selector.variant) : [];
    // Some nodes take a trailing null to mean that the log must have such a topic.
    const topics = laterTopics.slice(0, laterTopics.findLastIndex(Boolean) + 1);
    return this.#cached("logs", { ...selector, ...range }, scan, fresh, (client, part, addresses, keys) =>
      client.logs(part, addresses, [keys, ...topics]),
    );
  }

  #traces(selector: Selector, range: BlockRange, scan: FinalScan, fresh: Fresh): Promise<PlacedTrace[]> {
    return this.#cached("calls", { ...selector, ...range }, scan, fresh, (client, part, addresses) =>
      client.traces(part, addresses),
    );
  }

  /** Gives at least what is wanted, perhaps some of it twice. What had to be fetched is noted in `fresh`. */
  async #cached<T extends Placement>(
    kind: "logs" | "calls",
    wanted: Coverage,
    { checkpoint, limits, signal }: FinalScan,
    fresh: Fresh,
    fetch: (client: EvmClient, range: BlockRange, addresses: Hex[] | null, keys: Hex[]) => Promise<T[]>,
  ): Promise<T[]> {
    const known: Coverage[] = [];
    const parts: T[][] = [];
    let gaps = [wanted];
    for (const segment of await this.#segments.covering(kind, wanted)) {
      const items = gaps.length ? await this.#segments.read<T>(segment.id) : null;
      if (!items) continue;
      parts.push(items.filter(({ blockNumber }) => blockNumber >= wanted.from && blockNumber <= wanted.to));
      known.push(segment);
      gaps = findGaps(wanted, known);
    }
    const fetchGap = async (gap: Coverage): Promise<void> => {
      const items = await limits[kind].fetch(gap, (part, splittable) => {
        const attempts: Attempts = {
          signal,
          rounds: splittable ? 2 : undefined,
          needs: kind === "calls" ? "traces" : undefined,
        };
        const task = async (client: EvmClient): Promise<T[]> => {
          const found = await fetch(client, part, gap.addresses, gap.keys);
          fresh.clients.push(client);
          return found;
        };
        return this.#finality.run(checkpoint, task, attempts);
      });
      parts.push(items);
      fresh.saves.push(() => this.#segments.write(kind, gap, JSON.stringify(items)));
    };
    await Promise.all(gaps.flatMap(splitByAddress).map(fetchGap));
    return parts.length === 1 ? parts[0]! : parts.flat();
  }

  async #complete(drafts: BlockDraft[], scan: FinalScan): Promise<Omit<RangeContent, "weight">> {
    const missing = new Map(drafts.map((draft) => [draft.number, draft]));
    const done = new Map<number, Block>();
    const offer = (body: BlockBody): void => {
      const draft = missing.get(body.block.number);
      const block = draft && completeBlock(draft, body);
      if (!block) return;
      done.set(draft.number, block);
      missing.delete(draft.number);
    };

    for (const { hash } of scan.isGrowing() ? drafts : []) {
      const full = hash && this.#fullBlocks.get(hash);
      if (full) offer({ ...full, receipts: [] });
    }
    const inMemory = [...done.keys()];
    for (const id of missing.size ? await this.#segments.holding([...missing.keys()]) : []) {
      if (missing.size) (await this.#segments.read<Block>(id))?.forEach((block) => offer(bodyOf(block)));
    }
    const unstored = [...inMemory, ...missing.keys()].sort((a, b) => a - b);
    const queue = missing.values();
    const fetchSome = async (): Promise<void> => {
      for (const draft of queue) done.set(draft.number, await this.#fetch(draft, scan));
    };
    await Promise.all(Array.from({ length: Math.min(missing.size, BLOCKS_AT_ONCE) }, fetchSome));

    const blocks = drafts.map(({ number }) => done.get(number)!);
    if (!unstored.length) return { blocks, json: undefined };
    const json = unstored.map((number) => JSON.stringify(done.get(number)));
    await this.#segments.write(
      "blocks",
      { from: unstored[0]!, to: unstored.at(-1)!, numbers: unstored },
      `[${json.join()}]`,
    );
    return { blocks, json: unstored.length === blocks.length ? json : undefined };
  }

  /** By number, so that logs from a block that is not on the chain come to light. */
  #fetch(draft: BlockDraft, { checkpoint, isGrowing, signal }: FinalScan): Promise<Block> {
    const task = async (client: EvmClient): Promise<Block> => {
      const full = draft.transactions.size
        ? await client.fullBlock(draft.number)
        : { block: await client.knownBlock(draft.number), transactions: [] };
      if (draft.hash && draft.hash !== full.block.hash)
        throw new Disagreement(draft.number, "has logs of another block");
      if (isGrowing() && draft.transactions.size) this.#fullBlocks.set(full.block.hash, full);
      const wanted = wantedReceipts(draft);
      const block = completeBlock(draft, {
        ...full,
        receipts: wanted.length ? await client.receipts(full.block, wanted) : [],
      });
      if (!block) throw new ProviderFault(`block ${draft.number} lacks a transaction that its logs name`);
      return block;
    };
    return this.#finality.run(checkpoint, task, { signal });
  }
}

function bodyOf({ data: { block, activity } }: Block): BlockBody {
  return {
    block,
    transactions: activity.map(({ transaction }) => transaction),
    receipts: activity.flatMap(({ receipt }) => receipt ?? []),
  };
}

function withinWeight(drafts: BlockDraft[], maxWeight: number): BlockDraft[] {
  let weight = 0;
  const end = drafts.findIndex(({ transactions }) => (weight += 1 + transactions.size) > maxWeight);
  return end < 0 ? drafts : drafts.slice(0, end + 1);
}

function splitByAddress(gap: Coverage): Coverage[] {
  const { addresses } = gap;
  if (!addresses) return [gap];
  return Array.from({ length: Math.ceil(addresses.length / MAX_ADDRESSES_PER_REQUEST) }, (_, i) => ({
    ...gap,
    addresses: addresses.slice(i * MAX_ADDRESSES_PER_REQUEST, (i + 1) * MAX_ADDRESSES_PER_REQUEST),
  }));
}
