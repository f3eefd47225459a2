import type { BlockHeader, Hex } from "@sluice/subgraph";
import type { ChainStore } from "../cache/chain-store.ts";
import type { Chain, ChainSource, ChainWatch, ProviderHealth, StateRead } from "../chain.ts";
import type { ProviderConfig } from "../rpc/provider-config.ts";
import { ProviderPool } from "../rpc/provider-pool.ts";
import { admitProvider } from "./admit-provider.ts";
import { EvmClient } from "./evm-client.ts";
import { headerOf, type EvmBlockData } from "./evm-data.ts";
import { EvmWatch, type EvmNetwork } from "./evm-watch.ts";
import { FinalBlocks } from "./final-blocks.ts";
import { Finality } from "./finality.ts";
import { HeadFollower } from "./head-follower.ts";
import { RecentBlocks } from "./recent-blocks.ts";
import { StateReader } from "./state-reader.ts";

export interface EvmChainOptions {
  network: string;
  /** In order of preference. */
  providers: ProviderConfig[];
  store: ChainStore;
  /** Blocks further behind the head count as final. A deeper reorg is still followed, at the cost of the cache. */
  reorgThreshold?: number;
  pollMs?: number;
}

/** An EVM network behind its JSON-RPC providers. */
export class EvmChain implements Chain<EvmBlockData> {
  readonly network: string;
  readonly #pool: ProviderPool;
  readonly #state: StateReader;
  readonly #parts: EvmNetwork;

  constructor({ network, providers, store, reorgThreshold = 250, pollMs = 500 }: EvmChainOptions) {
    this.network = network;
    this.#pool = new ProviderPool(network, providers, async (provider) => {
      this.#state.chainId = await admitProvider(provider, network, store);
    });
    this.#state = new StateReader(network, this.#pool, store);
    const finality = new Finality(network, this.#pool, store, reorgThreshold);
    this.#parts = {
      finality,
      follower: new HeadFollower(this.#pool, pollMs),
      final: new FinalBlocks(finality, store.segments(network)),
      recent: new RecentBlocks(this.#pool, reorgThreshold),
    };
  }

  async head(): Promise<BlockHeader> {
    return headerOf(await this.#parts.follower.head());
  }

  async header(number: number): Promise<BlockHeader | null> {
    const { follower, finality, recent } = this.#parts;
    let head = await follower.head();
    if (number > head.number) head = await follower.refresh();
    if (number > head.number || number < 0) return null;
    if (number <= finality.lastFinal(head)) {
      return headerOf(await finality.run(await finality.checkpoint(head), (client) => client.knownBlock(number), {}));
    }
    recent.remember(head);
    return headerOf((await recent.branch(head, number))[0]!);
  }

  /** The block with this hash, on whichever branch. */
  async headerByHash(hash: Hex): Promise<BlockHeader | null> {
    const block = await this.#pool.run((provider) => new EvmClient(provider).block(hash), { rounds: 2 });
    return block && headerOf(block);
  }

  onHead(listener: (head: BlockHeader) => void): () => void {
    return this.#parts.follower.listen((block) => listener(headerOf(block)));
  }

  watch(sources: ChainSource[]): ChainWatch<EvmBlockData> {
    return new EvmWatch(this.#parts, sources);
  }

  read(reads: StateRead[], signal: AbortSignal): Promise<(Hex | null | Error)[]> {
    return this.#state.read(reads, signal);
  }

  health(): ProviderHealth[] {
    return this.#pool.providers.map((provider) => provider.health());
  }

  async close(): Promise<void> {
    this.#parts.follower.close();
    await Promise.all([this.#pool.close(), this.#state.settle()]);
  }
}
