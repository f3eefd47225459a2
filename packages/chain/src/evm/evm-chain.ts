import type { BlockHeader, BlockPointer, Hex } from "@sluice/subgraph";
import type { BlockRange } from "../block-range.ts";
import type { ChainStore } from "../cache/chain-store.ts";
import type { SegmentTable } from "../cache/segment-table.ts";
import type { Chain, ChainSource, ChainWatch, ProviderHealth, StateRead, WatchOptions } from "../chain.ts";
import type { ProviderBill } from "../provider-bill.ts";
import { LearnedLimit } from "../rpc/learned-limit.ts";
import type { ProviderConfig } from "../rpc/provider-config.ts";
import { ProviderPool } from "../rpc/provider-pool.ts";
import type { Provider } from "../rpc/provider.ts";
import { RpcRefusal } from "../rpc/rpc-errors.ts";
import { admitProvider } from "./admit-provider.ts";
import { EvmClient } from "./client/evm-client.ts";
import { parseLogs } from "./client/parse-rpc.ts";
import { traitsOf } from "./client/provider-traits.ts";
import { headerOf, type LeanBlockData, type Verification } from "./data/evm-data.ts";
import { EvmWatch, type EvmNetwork } from "./evm-watch.ts";
import { checkCache, type CheckedRange } from "./final/cache-check.ts";
import { FinalBlocks } from "./final/final-blocks.ts";
import { Finality } from "./final/finality.ts";
import { HeadFollower } from "./head/head-follower.ts";
import { RecentBlocks } from "./head/recent-blocks.ts";
import { RecentLogs } from "./head/recent-logs.ts";
import { StateReader, type CallRules } from "./state-reader.ts";

export interface EvmChainOptions extends CallRules {
  network: string;
  /** In order of preference. */
  providers: ProviderConfig[];
  store: ChainStore;
  /** Blocks further behind the head count as final. A deeper reorg is still followed, at the cost of the cache. */
  reorgThreshold?: number;
  /** A fixed time between polls for the head. By default polling follows the chain's block time. */
  pollMs?: number;
  verification?: Verification;
  /** The most addresses in one log filter. A provider's own cap is learned without this. */
  maxAddresses?: number;
}

/** The words in which nodes say that they have dropped old blocks. */
const PRUNED_TEXT = /lowest|earliest|prun/i;

/** An EVM network behind its JSON-RPC providers. A watch that is not lean gives EvmBlockData. */
export class EvmChain implements Chain<LeanBlockData> {
  readonly network: string;
  readonly #pool: ProviderPool;
  readonly #state: StateReader;
  readonly #segments: SegmentTable;
  readonly #verification: Verification;
  readonly #parts: EvmNetwork;

  constructor(options: EvmChainOptions) {
    const { network, providers, store, reorgThreshold = 250, pollMs = null, verification = "off" } = options;
    this.network = network;
    this.#pool = new ProviderPool(network, providers, async (provider) => {
      this.#state.chainId = await admitProvider(provider, network, store);
    });
    for (const provider of options.maxAddresses ? this.#pool.providers : []) {
      traitsOf(provider).addressLimit = new LearnedLimit(options.maxAddresses);
    }
    this.#state = new StateReader(network, this.#pool, store, options);
    this.#segments = store.segments(network);
    this.#verification = verification;
    const finality = new Finality(network, this.#pool, store, reorgThreshold);
    const recent = new RecentBlocks(this.#pool, reorgThreshold);
    this.#parts = {
      finality,
      recent,
      follower: new HeadFollower(this.#pool, pollMs, (outline) => recent.remember(outline)),
      final: new FinalBlocks(finality, this.#segments, verification),
      recentLogs: new RecentLogs(this.#pool, verification !== "off"),
    };
  }

  async head(): Promise<BlockHeader> {
    return headerOf(await this.#parts.follower.head());
  }

  async header(number: number): Promise<BlockHeader | null> {
    const { follower } = this.#parts;
    let head = await follower.head();
    if (number > head.number) head = await follower.refresh();
    if (number > head.number || number < 0) return null;
    try {
      const header = await this.#headerNear(number, head);
      return header.number === number ? header : null;
    } catch (error) {
      // A subgraph may start at a provider's oldest block. Its deployment then asks for the block before that.
      const isPruned = error instanceof Error && error.cause instanceof RpcRefusal && PRUNED_TEXT.test(error.message);
      if (isPruned && number < head.number && (await this.#headerNear(number + 1, head))) return null;
      throw error;
    }
  }

  /** The block with this hash, on whichever branch. */
  async headerByHash(hash: Hex): Promise<BlockHeader | null> {
    const outline = await this.#pool.run((provider) => new EvmClient(provider).outline(hash), { rounds: 2 });
    return outline && headerOf(outline.block);
  }

  onHead(listener: (head: BlockHeader) => void): () => void {
    return this.#parts.follower.listen((block) => listener(headerOf(block)));
  }

  watch(sources: ChainSource[], options: WatchOptions = {}): ChainWatch<LeanBlockData> {
    return new EvmWatch(this.#parts, sources, options);
  }

  read(reads: StateRead[], signal: AbortSignal, bill?: ProviderBill): Promise<(Hex | null | Error)[]> {
    return this.#state.read(reads, signal, bill);
  }

  /** Compares each cached range of logs and calls within `range` with what a provider says now. */
  async *checkCache(range: BlockRange, signal?: AbortSignal): AsyncGenerator<CheckedRange> {
    const { follower, finality } = this.#parts;
    const head = await follower.head();
    // The stored checkpoint is left where it is, since moving it could empty the cache that is to be checked.
    const { block } = await finality.outline(Math.max(0, finality.lastFinal(head)), { checkpoint: head, signal });
    yield* checkCache(this.#segments, finality, { checkpoint: block, signal }, range, this.#verification);
  }

  /** The topics of each log of a contract in a range. It is one request, neither checked nor cached. */
  logTopics(address: Hex, range: BlockRange, signal: AbortSignal): Promise<Hex[][]> {
    return this.#pool.run(
      async (provider) => {
        const logs = await new EvmClient(provider, { signal }).callForRange("eth_getLogs", range, { address });
        return parseLogs(logs).map(({ topics }) => topics);
      },
      { signal, rounds: 1 },
    );
  }

  async ping(): Promise<void> {
    const ask = (provider: Provider): Promise<unknown> => provider.call("eth_blockNumber", [], { urgent: true });
    await Promise.allSettled(this.#pool.providers.map(ask));
  }

  health(): ProviderHealth[] {
    return this.#pool.providers.map((provider) => provider.health());
  }

  async close(): Promise<void> {
    this.#parts.follower.close();
    await Promise.all([this.#pool.close(), this.#state.settle()]);
  }

  /** The block at a height, or a neighbour if the chain skipped that height. */
  async #headerNear(number: number, head: BlockPointer): Promise<BlockHeader> {
    const { finality, recent } = this.#parts;
    if (number > finality.lastFinal(head)) return headerOf((await recent.branch(head, number))[0]!.block);
    return headerOf((await finality.outline(number, { checkpoint: await finality.checkpoint(head) })).block);
  }
}
