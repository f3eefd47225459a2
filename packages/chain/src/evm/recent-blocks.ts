import type { BlockPointer, EvmBlock, EvmReceipt, Hex } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import type { Attempts, ProviderPool } from "../rpc/provider-pool.ts";
import { EvmClient, ofBlock, type FullBlock } from "./evm-client.ts";
import type { PlacedLog, PlacedTrace } from "./evm-data.ts";

const MAX_BYTES_PER_KIND = 48 * 2 ** 20;

/** A block that has left the chain may vanish at once, so there is little point in asking for long. */
const ROUNDS = 4;

/**
 * The blocks near the head, by hash and unfiltered. Each part of a block is fetched once, however many deployments
 * want it, and nothing here can mix two forks.
 */
export class RecentBlocks {
  readonly #pool: ProviderPool;
  readonly #headers: LRUCache<Hex, EvmBlock>;
  readonly #pending = new Map<string, Promise<unknown>>();
  readonly #logs = sized<PlacedLog[]>((logs) => logs.reduce((sum, log) => sum + 600 + log.data.length, 100));
  readonly #bodies = sized<FullBlock>(weighBlock);
  readonly #receipts = sized<EvmReceipt[]>((receipts) =>
    receipts.reduce((sum, { logs }) => sum + 1000 + 600 * logs.length, 100),
  );
  readonly #traces = sized<PlacedTrace[]>((traces) =>
    traces.reduce((sum, { input, output }) => sum + 600 + input.length + output.length, 100),
  );

  constructor(pool: ProviderPool, depth: number) {
    this.#pool = pool;
    this.#headers = new LRUCache({ max: 4 * depth + 100 });
  }

  remember(block: EvmBlock): void {
    this.#headers.set(block.hash, block);
  }

  /** The blocks from height `from` up to `tip`, on the branch of `tip`. */
  async branch(tip: BlockPointer, from: number): Promise<EvmBlock[]> {
    const branch: EvmBlock[] = [];
    let guessed = false;
    for (let { number, hash } = tip; number >= from; number--) {
      if (!guessed && number > from && !this.#headers.has(hash)) {
        guessed = true;
        await this.#guessByNumber(from, number);
      }
      const block = await this.#once("header", this.#headers, hash, (client) => client.knownBlock(hash));
      branch.push(block);
      hash = block.parentHash;
    }
    return branch.reverse();
  }

  logs(block: EvmBlock): Promise<PlacedLog[]> {
    return this.#once("logs", this.#logs, block.hash, (client) => client.logsOf(block));
  }

  body({ hash }: BlockPointer): Promise<FullBlock> {
    return this.#once("body", this.#bodies, hash, (client) => client.fullBlock(hash));
  }

  /** At least the receipts of these transactions. */
  async receipts(block: BlockPointer, hashes: Hex[]): Promise<EvmReceipt[]> {
    const known = this.#receipts.get(block.hash) ?? [];
    const missing = hashes.filter((hash) => !known.some(({ transactionHash }) => transactionHash === hash));
    if (!missing.length) return known;
    const fetched = await this.#shared(`receipts ${block.hash} ${missing.join()}`, (client) =>
      client.receipts(block, missing),
    );
    const all = [...new Set([...known, ...(this.#receipts.get(block.hash) ?? []), ...fetched])];
    this.#receipts.set(block.hash, all);
    return all;
  }

  forget({ hash }: BlockPointer): void {
    for (const cache of [this.#logs, this.#bodies, this.#receipts, this.#traces]) cache.delete(hash);
  }

  /** Traces can only be asked for by number, so the provider must have this block there before and after. */
  traces(block: BlockPointer): Promise<PlacedTrace[]> {
    const fetch = async (client: EvmClient): Promise<PlacedTrace[]> => {
      await client.confirm(block);
      const traces = await client.traces({ from: block.number, to: block.number }, null);
      await client.confirm(block);
      return ofBlock(block, traces);
    };
    return this.#once("traces", this.#traces, block.hash, fetch, { needs: "traces" });
  }

  /** Walking parent hashes costs a round trip a block. Asking by number first costs one, and is nearly always right. */
  async #guessByNumber(from: number, to: number): Promise<void> {
    const fetchOne = (number: number): Promise<unknown> =>
      this.#shared(`number ${number}`, async (client) => this.remember(await client.knownBlock(number)), { rounds: 2 });
    await Promise.allSettled(Array.from({ length: to - from + 1 }, (_, i) => fetchOne(from + i)));
  }

  async #once<T extends object>(
    kind: string,
    cache: LRUCache<Hex, T>,
    hash: Hex,
    fetch: (client: EvmClient) => Promise<T>,
    attempts?: Attempts,
  ): Promise<T> {
    const known = cache.get(hash);
    if (known) return known;
    const value = await this.#shared(`${kind} ${hash}`, fetch, attempts);
    cache.set(hash, value);
    return value;
  }

  #shared<T>(key: string, fetch: (client: EvmClient) => Promise<T>, attempts?: Attempts): Promise<T> {
    // The key names the kind, and so the type.
    let pending = this.#pending.get(key) as Promise<T> | undefined;
    if (!pending) {
      pending = this.#pool
        .run((provider) => fetch(new EvmClient(provider, { urgent: true })), { rounds: ROUNDS, ...attempts })
        .finally(() => this.#pending.delete(key));
      this.#pending.set(key, pending);
    }
    return pending;
  }
}

function sized<T extends object>(sizeCalculation: (value: T) => number): LRUCache<Hex, T> {
  return new LRUCache<Hex, T>({ max: 1000, maxSize: MAX_BYTES_PER_KIND, sizeCalculation });
}

export function weighBlock({ transactions }: FullBlock): number {
  return transactions.reduce((sum, { input }) => sum + 500 + input.length, 1000);
}
