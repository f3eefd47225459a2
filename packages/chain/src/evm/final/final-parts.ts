import type { EvmBlock, Hex } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import type { SegmentTable } from "../../cache/segment-table.ts";
import { ProviderFault } from "../../rpc/rpc-errors.ts";
import type { EvmClient } from "../client/evm-client.ts";
import { readReceipts } from "../client/read-receipts.ts";
import { prefersWholeBlock, readTransactions } from "../client/read-transactions.ts";
import { Disagreement } from "../data/block-draft.ts";
import type { BlockParts, StoredParts } from "../data/block-parts.ts";
import { blockFromText } from "../data/block-text.ts";
import { bytesOf, type FullBlock } from "../data/evm-data.ts";
import type { Finality, FinalReader } from "./finality.ts";

export interface PartsReader extends FinalReader {
  /** Whether other transactions of the same blocks may be wanted soon, so that whole blocks are worth keeping. */
  keepsBlocks(): boolean;
}

export interface Completion {
  /** How many of the blocks, from the first, were dealt with. */
  count: number;
  /** Those for which something had to be fetched, so that the cache lacks it. */
  fetched: Set<BlockParts>;
}

/** Blocks in flight for one range. The provider's queue bounds how many of their replies are in memory. */
const BLOCKS_AT_ONCE = 400;

/** The headers, transactions and receipts of final blocks: from the cache, or in the cheapest way from a provider. */
export class FinalParts {
  readonly #finality: Finality;
  readonly #segments: SegmentTable;
  readonly #fullBlocks = new LRUCache<Hex, FullBlock>({
    maxSize: 96 * 2 ** 20,
    sizeCalculation: ({ transactions }) => 1000 + bytesOf(transactions),
  });

  constructor(finality: Finality, segments: SegmentTable) {
    this.#finality = finality;
    this.#segments = segments;
  }

  /**
   * Adds all that the cache has of these blocks, which ascend, and fetches what they still want. It begins no further
   * block once `maxBytes` are in hand. A block with no hash that stays incomplete is a height that the chain skipped.
   */
  async complete(blocks: BlockParts[], reader: PartsReader, maxBytes = Infinity): Promise<Completion> {
    const fetched = new Set(reader.keepsBlocks() ? blocks.filter((parts) => this.#completeFromMemory(parts)) : []);
    const uncachedFrom = await this.#addCached(
      blocks.filter((parts) => !fetched.has(parts)),
      maxBytes,
    );
    const cached = blocks.findLastIndex(({ number }) => number < uncachedFrom) + 1;
    let count = 0;
    let bytes = 0;
    let failed = false;
    const work = async (): Promise<void> => {
      while (count < cached && bytes < maxBytes && !failed) {
        const parts = blocks[count]!;
        count++;
        if (!parts.isComplete) {
          await this.#fetch(parts, reader);
          if (parts.isComplete) fetched.add(parts);
        }
        bytes += parts.bytes;
      }
    };
    try {
      await Promise.all(Array.from({ length: Math.min(cached, BLOCKS_AT_ONCE) }, work));
    } finally {
      failed = true;
    }
    return { count, fetched };
  }

  /** `text` is a JSON array with the StoredParts of each of these blocks, or else a line for each. */
  async store(blocks: BlockParts[], text: string): Promise<void> {
    if (!blocks.length) return;
    const numbers = blocks.map(({ number }) => number);
    await this.#segments.write("details", { from: numbers[0]!, to: numbers.at(-1)!, numbers }, text);
  }

  /** Adds what is cached, within `maxBytes`. Gives the height from which blocks may have been left without it. */
  async #addCached(blocks: BlockParts[], maxBytes: number): Promise<number> {
    if (!blocks.length) return Infinity;
    const byNumber = new Map(blocks.map((parts) => [parts.number, parts]));
    let bytes = 0;
    for (const { id, from } of await this.#segments.holding([...byNumber.keys()])) {
      if (bytes > maxBytes && from > blocks[0]!.number) return from;
      for (const stored of storedPartsIn((await this.#segments.readText(id)) ?? "[]")) {
        const parts = byNumber.get(stored.header.number);
        if (!parts) continue;
        bytes -= parts.bytes;
        parts.addStored(stored);
        bytes += parts.bytes;
      }
    }
    return Infinity;
  }

  /** Whether a whole block that is still in memory has given these parts all that they lacked. */
  #completeFromMemory(parts: BlockParts): boolean {
    const inMemory = parts.hash && !parts.isComplete && this.#fullBlocks.get(parts.hash);
    if (!inMemory) return false;
    parts.addFullBlock(inMemory);
    return parts.isComplete;
  }

  async #fetch(parts: BlockParts, reader: PartsReader): Promise<void> {
    if (this.#completeFromMemory(parts)) return;
    await this.#finality.run(reader, async (client) => {
      await Promise.all([this.#fetchBlock(client, parts, reader), fetchReceipts(client, parts)]);
    });
  }

  /** Blocks are asked for by number, so that logs from a block that is not on the chain come to light. */
  async #fetchBlock(client: EvmClient, parts: BlockParts, reader: PartsReader): Promise<void> {
    const missing = parts.missingTransactions().map(({ hash }) => hash);
    if (!missing.length) {
      if (parts.lacksHeader) await fetchHeader(client.billedTo(parts.causes.header), parts);
      return;
    }
    const billed = client.billedTo(parts.causes.transaction);
    const whole = async (): Promise<true> => {
      const full = await billed.fullBlock(parts.number);
      checkHash(parts, full.block);
      if (reader.keepsBlocks()) this.#fullBlocks.set(full.block.hash, full);
      parts.addFullBlock(full);
      if (!parts.missingTransactions().length) return true;
      throw new ProviderFault(`block ${parts.number} lacks a transaction that its logs name`);
    };
    const singly = async (): Promise<true | null> => {
      const baseFee = async (): Promise<Hex | null> => {
        if (!parts.header) await fetchHeader(billed, parts);
        return parts.header!.baseFeePerGas;
      };
      const [transactions] = await Promise.all([
        readTransactions(billed, { number: parts.number, hash: parts.hash! }, missing, baseFee),
        parts.lacksHeader && fetchHeader(client.billedTo(parts.causes.header), parts),
      ]);
      parts.addTransactions(transactions ?? []);
      return transactions && true;
    };
    await (prefersWholeBlock(client, parts) ? whole() : client.withSubstitute("transactions by hash", singly, whole));
  }
}

function storedPartsIn(text: string): StoredParts[] {
  return text.startsWith("[") ? JSON.parse(text) : text.split("\n").map(blockFromText);
}

async function fetchHeader(client: EvmClient, parts: BlockParts): Promise<void> {
  const { block } = await client.outlineAtOrBefore(parts.number);
  checkHash(parts, block);
  if (block.number === parts.number) parts.addHeader(block);
}

async function fetchReceipts(client: EvmClient, parts: BlockParts): Promise<void> {
  const missing = parts.missingReceipts();
  if (!missing.length) return;
  const block = { number: parts.number, hash: parts.hash! };
  try {
    parts.addReceipts(await readReceipts(client.billedTo(parts.causes.receipt), block, missing));
  } catch (error) {
    // The receipts may be missing because the block is not on the chain, which no further try would mend.
    if (error instanceof ProviderFault && !parts.header) await fetchHeader(client, parts);
    throw error;
  }
}

export function checkHash({ number, hash }: BlockParts, block: EvmBlock): void {
  if (hash !== null && hash !== block.hash) throw new Disagreement(number, "has logs of another block");
}
