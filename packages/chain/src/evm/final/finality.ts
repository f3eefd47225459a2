import type { BlockPointer } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import { ALL_BLOCKS } from "../../block-range.ts";
import type { ChainStore } from "../../cache/chain-store.ts";
import type { ProviderBill } from "../../provider-bill.ts";
import type { Attempts, ProviderPool } from "../../rpc/provider-pool.ts";
import type { Provider } from "../../rpc/provider.ts";
import { EvmClient, nullIfRefused } from "../client/evm-client.ts";
import type { BlockOutline } from "../data/evm-data.ts";
import type { FinalDepth } from "./final-depth.ts";

/** How long a provider is trusted to stay on a checkpoint's branch. */
const CONFIRMATION_MS = 5000;

/** On whose behalf, and on which branch, final blocks are read. */
export interface FinalReader {
  checkpoint: BlockPointer;
  signal?: AbortSignal;
  bill?: ProviderBill;
  /** How many bytes of logs or calls the reader has room for. */
  allowance?: () => number;
}

/**
 * Final blocks are asked for by number, which says nothing about the branch. A checkpoint, the newest final block on
 * the head's branch, stands in: only a provider that has it is asked, and the cache is dropped if it leaves the chain.
 */
export class Finality {
  readonly pool: ProviderPool;
  readonly #network: string;
  readonly #store: ChainStore;
  readonly #depth: FinalDepth;
  readonly #confirmations = new WeakMap<Provider, { hash: string; until: number; done: Promise<void> }>();
  /** The end of a range is needed both to check its logs and to end its batch. */
  readonly #outlines = new LRUCache<string, BlockOutline>({ max: 256 });
  #latest: { key: string; checkpoint: Promise<BlockPointer> } | null = null;

  constructor(network: string, pool: ProviderPool, store: ChainStore, depth: FinalDepth) {
    this.#network = network;
    this.pool = pool;
    this.#store = store;
    this.#depth = depth;
  }

  lastFinal(head: BlockPointer): number {
    return this.#depth.lastFinal(head);
  }

  checkpoint(head: BlockPointer): Promise<BlockPointer> {
    const key = `${head.hash} ${this.lastFinal(head)}`;
    if (this.#latest?.key !== key) {
      const checkpoint = this.#advance(head);
      this.#latest = { key, checkpoint };
      checkpoint.catch(() => {
        this.#latest = null;
      });
    }
    return this.#latest.checkpoint;
  }

  /** Runs a task on a provider that has the checkpoint. */
  run<T>(reader: FinalReader, task: (client: EvmClient) => Promise<T>, attempts?: Attempts): Promise<T> {
    const { checkpoint, signal, bill, allowance } = reader;
    const attempt = async (provider: Provider): Promise<T> => {
      await this.#confirm(provider, checkpoint, bill);
      return task(new EvmClient(provider, { signal, bill, allowance }));
    };
    return this.pool.run(attempt, { signal, ...attempts });
  }

  /** The last block at or before a height. `client` is for a caller that is already running on a provider. */
  async outline(number: number, reader: FinalReader, client?: EvmClient): Promise<BlockOutline> {
    const key = `${reader.checkpoint.hash} ${number}`;
    const fetch = (from: EvmClient): Promise<BlockOutline> => from.outlineAtOrBefore(number);
    const outline = this.#outlines.get(key) ?? (await (client ? fetch(client) : this.run(reader, fetch)));
    this.#outlines.set(key, outline);
    return outline;
  }

  #confirm(provider: Provider, checkpoint: BlockPointer, bill?: ProviderBill): Promise<void> {
    const known = this.#confirmations.get(provider);
    if (known?.hash === checkpoint.hash && performance.now() < known.until) return known.done;
    const done = new EvmClient(provider, { urgent: true, bill }).confirm(checkpoint);
    this.#confirmations.set(provider, { hash: checkpoint.hash, until: performance.now() + CONFIRMATION_MS, done });
    done.catch(() => this.#confirmations.delete(provider));
    return done;
  }

  async #advance(head: BlockPointer): Promise<BlockPointer> {
    const previous = await this.#store.checkpoint(this.#network);
    const [{ block }, atPrevious] = await this.pool.run(async (provider) => {
      const client = new EvmClient(provider, { urgent: true });
      const found = await Promise.all([
        client.outlineAtOrBefore(this.lastFinal(head)),
        previous && client.outline(previous.number).catch(nullIfRefused),
      ]);
      await client.confirm(head);
      return found;
    });
    const checkpoint = { number: block.number, hash: block.hash };
    // A provider that lags or has pruned has no block there, which shows nothing.
    const orphaned = atPrevious !== null && atPrevious.block.hash !== previous?.hash;
    if (orphaned) await this.#store.segments(this.#network).forget(ALL_BLOCKS);
    if (orphaned || !previous || block.number > previous.number) {
      await this.#store.setCheckpoint(this.#network, checkpoint);
    }
    return checkpoint;
  }
}
