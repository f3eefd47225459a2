import { failureKind, IndexingError, type BlockHeader, type EvmBlock } from "@sluice/subgraph";
import type { BlockSpan, ChainBlock, ChainSource, ChainStep, ChainWatch, ScanRequest } from "../chain.ts";
import { completeBlock, Disagreement, draftBlocks, wantedReceipts } from "./block-draft.ts";
import { headerOf, type EvmBlockData } from "./evm-data.ts";
import { EvmFilter } from "./evm-filter.ts";
import { rangeLimits, type FinalBlocks, type FinalScan } from "./final-blocks.ts";
import { Pace, scanFinalBlocks } from "./final-scan.ts";
import type { Finality } from "./finality.ts";
import type { HeadFollower } from "./head-follower.ts";
import type { RecentBlocks } from "./recent-blocks.ts";

/** The parts of a network that its watches share. */
export interface EvmNetwork {
  follower: HeadFollower;
  finality: Finality;
  final: FinalBlocks;
  recent: RecentBlocks;
}

type Block = ChainBlock<EvmBlockData>;

const RECENT_BLOCKS_PER_BATCH = 64;

/** Reads final blocks by range and the rest along parent hashes. */
export class EvmWatch implements ChainWatch<EvmBlockData> {
  readonly #network: EvmNetwork;
  readonly #filter: EvmFilter;
  readonly #pace = new Pace();
  readonly #limits = rangeLimits();
  #growing = false;

  constructor(network: EvmNetwork, sources: ChainSource[]) {
    this.#network = network;
    this.#filter = new EvmFilter(sources);
  }

  add(sources: ChainSource[]): void {
    this.#filter.add(sources);
  }

  async *scan({ after, from, to, signal }: ScanRequest): AsyncGenerator<ChainStep<EvmBlockData>> {
    const { follower, finality } = this.#network;
    for (let next = from; ;) {
      const head = await follower.head();
      if (after?.number === head.number && after.hash !== head.hash) return yield { kind: "diverged" };
      const end = Math.min(head.number, to ?? Infinity);
      if (next > end) return;
      const lastFinal = Math.min(finality.lastFinal(head), end);
      const steps =
        next <= lastFinal
          ? this.#finalSteps(head, after, next, lastFinal, signal)
          : this.#recentSteps(head, after, next, end);
      try {
        for await (const step of steps) {
          yield step;
          if (step.kind !== "blocks") return;
          after = step.last;
          next = after.number + 1;
        }
      } catch (error) {
        // The blocks of a branch that has just lost may be gone, so the new head decides.
        if (failureKind(error) !== "transient" || !(await this.#hasLeftChain(head))) throw error;
      }
      signal.throwIfAborted();
    }
  }

  async rescan(sources: ChainSource[], { from, last }: BlockSpan, signal: AbortSignal): Promise<Block[]> {
    const { follower, finality, final, recent } = this.#network;
    const filter = new EvmFilter(sources);
    const head = await follower.head();
    this.#growing = true;
    if (last.number > finality.lastFinal(head)) return this.#readRecent(filter, await recent.branch(last, from));
    const scan = await this.#finalScan(head, signal);
    const [{ blocks }, end] = await Promise.all([
      final.read(filter, { from, to: last.number }, scan),
      final.header(last.number, scan),
    ]);
    if (end.hash !== last.hash) throw new IndexingError("reorg", `block ${last.number} has left the chain`);
    return blocks;
  }

  async *#finalSteps(
    head: EvmBlock,
    after: BlockHeader | null,
    from: number,
    to: number,
    signal: AbortSignal,
  ): AsyncGenerator<ChainStep<EvmBlockData>> {
    const { final } = this.#network;
    const scan = await this.#finalScan(head, signal);
    if (after && (await final.header(after.number, scan)).hash !== after.hash) return yield { kind: "diverged" };
    yield* scanFinalBlocks(final, this.#filter, { from, to }, this.#pace, scan);
  }

  async *#recentSteps(
    head: EvmBlock,
    after: BlockHeader | null,
    from: number,
    to: number,
  ): AsyncGenerator<ChainStep<EvmBlockData>> {
    const { recent } = this.#network;
    recent.remember(head);
    const branch = (await recent.branch(head, from)).slice(0, to - from + 1);
    if (after?.number === from - 1 && branch[0]!.parentHash !== after.hash) return yield { kind: "diverged" };
    for (let start = 0; start < branch.length; start += RECENT_BLOCKS_PER_BATCH) {
      const part = branch.slice(start, start + RECENT_BLOCKS_PER_BATCH);
      const sourceCount = this.#filter.size;
      const blocks = await this.#readRecent(this.#filter, part);
      yield { kind: "blocks", from: part[0]!.number, last: headerOf(part.at(-1)!), blocks, cursor: null, sourceCount };
    }
  }

  async #readRecent(filter: EvmFilter, branch: EvmBlock[]): Promise<Block[]> {
    const { recent } = this.#network;
    const read = async (block: EvmBlock): Promise<Block[]> => {
      const range = { from: block.number, to: block.number };
      const [logs, traces] = await Promise.all([
        filter.wantsLogs(range) ? recent.logs(block) : [],
        filter.callSelector(range) ? recent.traces(block) : [],
      ]);
      const [draft] = draftBlocks(filter, range, logs, traces);
      if (!draft) return [];
      const [body, receipts] = await Promise.all([
        draft.transactions.size ? recent.body(block) : { block, transactions: [] },
        recent.receipts(block, wantedReceipts(draft)),
      ]);
      const complete = completeBlock(draft, { ...body, receipts });
      if (complete) return [complete];
      recent.forget(block);
      throw new Disagreement(block.number, "lacks a transaction that its logs name");
    };
    return (await Promise.all(branch.map(read))).flat();
  }

  async #finalScan(head: EvmBlock, signal: AbortSignal): Promise<FinalScan> {
    const checkpoint = await this.#network.finality.checkpoint(head);
    return { checkpoint, limits: this.#limits, isGrowing: () => this.#growing, signal };
  }

  async #hasLeftChain(block: EvmBlock): Promise<boolean> {
    const { follower, finality, recent } = this.#network;
    const head = await follower.refresh();
    if (head.number <= block.number) return head.hash !== block.hash;
    if (block.number <= finality.lastFinal(head)) return false;
    return (await recent.branch(head, block.number))[0]!.hash !== block.hash;
  }
}
