import type { BlockPointer, EvmBlock } from "@sluice/subgraph";
import type { ChainStore } from "../cache/chain-store.ts";
import type { Attempts, ProviderPool } from "../rpc/provider-pool.ts";
import type { Provider } from "../rpc/provider.ts";
import { EvmClient } from "./evm-client.ts";

const MAX_BLOCK_NUMBER = 2 ** 31 - 2;

/** How long a provider is trusted to stay on a checkpoint's branch. */
const CONFIRMATION_MS = 5000;

/**
 * Final blocks are asked for by number, which says nothing about the branch. A checkpoint, the newest final block on
 * the head's branch, stands in: only a provider that has it is asked, and the cache is dropped if it leaves the chain.
 */
export class Finality {
  readonly #network: string;
  readonly #pool: ProviderPool;
  readonly #store: ChainStore;
  readonly #threshold: number;
  readonly #confirmations = new Map<Provider, { hash: string; until: number; done: Promise<void> }>();
  #latest: { head: string; checkpoint: Promise<BlockPointer> } | null = null;

  constructor(network: string, pool: ProviderPool, store: ChainStore, threshold: number) {
    this.#network = network;
    this.#pool = pool;
    this.#store = store;
    this.#threshold = threshold;
  }

  lastFinal(head: BlockPointer): number {
    return head.number - this.#threshold;
  }

  checkpoint(head: EvmBlock): Promise<BlockPointer> {
    if (this.#latest?.head !== head.hash) {
      const checkpoint = this.#advance(head);
      this.#latest = { head: head.hash, checkpoint };
      checkpoint.catch(() => (this.#latest = null));
    }
    return this.#latest.checkpoint;
  }

  /** Runs a task on a provider that has the checkpoint. */
  run<T>(checkpoint: BlockPointer, task: (client: EvmClient) => Promise<T>, attempts: Attempts): Promise<T> {
    return this.#pool.run(async (provider) => {
      await this.#confirm(provider, checkpoint);
      return task(new EvmClient(provider, attempts));
    }, attempts);
  }

  #confirm(provider: Provider, checkpoint: BlockPointer): Promise<void> {
    const known = this.#confirmations.get(provider);
    if (known?.hash === checkpoint.hash && performance.now() < known.until) return known.done;
    const done = new EvmClient(provider, { urgent: true }).confirm(checkpoint);
    this.#confirmations.set(provider, { hash: checkpoint.hash, until: performance.now() + CONFIRMATION_MS, done });
    done.catch(() => this.#confirmations.delete(provider));
    return done;
  }

  async #advance(head: EvmBlock): Promise<BlockPointer> {
    const previous = await this.#store.checkpoint(this.#network);
    const [{ number, hash }, atPrevious] = await this.#pool.run(async (provider) => {
      const client = new EvmClient(provider, { urgent: true });
      const blocks = await Promise.all([
        client.knownBlock(this.lastFinal(head)),
        previous && client.block(previous.number),
      ]);
      await client.confirm(head);
      return blocks;
    });
    // A provider that lags has no block there, which shows nothing.
    const orphaned = atPrevious !== null && atPrevious.hash !== previous?.hash;
    if (orphaned) await this.#store.segments(this.#network).forget({ from: 0, to: MAX_BLOCK_NUMBER });
    if (orphaned || !previous || number > previous.number)
      await this.#store.setCheckpoint(this.#network, { number, hash });
    return { number, hash };
  }
}
