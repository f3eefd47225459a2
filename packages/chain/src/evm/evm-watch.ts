import { failureKind, IndexingError, type BlockHeader, type BlockPointer } from "@sluice/subgraph";
import type { BlockSpan, ChainBlock, ChainSource, ChainStep, ChainWatch, ScanRequest } from "../chain.ts";
import type { Detail, DetailRequest, Prefetch, WatchOptions } from "../chain.ts";
import type { ProviderBill } from "../provider-bill.ts";
import { answerRequests } from "./data/block-parts.ts";
import { blockFromText } from "./data/block-text.ts";
import { headerOf, type BlockOutline, type LeanBlockData } from "./data/evm-data.ts";
import { EvmFilter } from "./data/evm-filter.ts";
import { RangeLimits } from "./final/final-answers.ts";
import type { FinalBlocks, FinalScan } from "./final/final-blocks.ts";
import type { FinalDepth } from "./final/final-depth.ts";
import { readStartOf, scanFinalBlocks } from "./final/final-scan.ts";
import { Pace } from "./final/pace.ts";
import type { Finality } from "./final/finality.ts";
import { PartsTrial } from "./final/parts-trial.ts";
import { UnclaimedLogs } from "./final/unclaimed-logs.ts";
import type { HeadFollower } from "./head/head-follower.ts";
import type { RecentBlocks } from "./head/recent-blocks.ts";
import type { RecentLogs } from "./head/recent-logs.ts";
import { readRecentStart, type RecentContent } from "./head/recent-scan.ts";

/** The parts of a network that its watches share. */
export interface EvmNetwork {
  follower: HeadFollower;
  depth: FinalDepth;
  finality: Finality;
  final: FinalBlocks;
  recent: RecentBlocks;
  recentLogs: RecentLogs;
}

type Block = ChainBlock<LeanBlockData>;
type Step = ChainStep<LeanBlockData>;

/** What a watch that is not lean fetches, and the cause on its bill. */
const EVERYTHING: Prefetch = { header: "block", transaction: "transaction", receipt: "receipt" };
/** After a block near the head has needed a transaction, this many later ones are expected to need theirs. */
const BLOCKS_EXPECTED = 16;

/** Up to this many final blocks, or a reorg threshold of them, may be read as recent ones to reach the head. */
const MIN_CATCH_UP = 64;

/** Reads final blocks by range and the rest along parent hashes. */
export class EvmWatch implements ChainWatch<LeanBlockData> {
  readonly filter: EvmFilter;
  readonly #network: EvmNetwork;
  readonly #lean: boolean;
  readonly #bill: ProviderBill | undefined;
  readonly #pacing = { pace: new Pace(), trial: new PartsTrial() };
  readonly #limits = new RangeLimits();
  readonly #detailsUnderWay = new Set<Promise<unknown>>();
  #prefetch: Prefetch;
  /** Null until it has read blocks again for further sources, as a factory's deployment does. */
  #unclaimedLogs: UnclaimedLogs | null = null;
  /** That of the last scan. Moving it costs calls, so `details` stays on it. */
  #checkpoint: BlockPointer | null = null;
  /** The height of the last checkpoint that a scan has reached. */
  #passedCheckpoint = Infinity;
  #neededTransaction: { block: number; cause: string } | null = null;

  constructor(network: EvmNetwork, sources: ChainSource[], { lean = false, bill }: WatchOptions) {
    this.#network = network;
    this.filter = new EvmFilter(sources);
    this.#lean = lean;
    this.#bill = bill;
    this.#prefetch = lean ? {} : EVERYTHING;
    if (!lean) this.#pacing.trial.end();
  }

  add(sources: ChainSource[]): void {
    this.filter.add(sources);
  }

  prefetch(parts: Prefetch): { hasFetchedAhead: boolean } {
    const { trial } = this.#pacing;
    const hasFetchedAhead = trial.isOver;
    if (this.#lean) this.#prefetch = parts;
    // The handlers are waiting for their details, and should not have to share the provider with later ranges.
    if (Object.keys(parts).length) void Promise.allSettled(this.#detailsUnderWay).then(() => trial.end());
    return { hasFetchedAhead };
  }

  async *scan({ after, from, to, signal }: ScanRequest): AsyncGenerator<Step> {
    const { follower, depth } = this.#network;
    for (let next = from; ;) {
      const head = await follower.head();
      await depth.refresh(head);
      if (after?.number === head.number && after.hash !== head.hash) return yield { kind: "diverged" };
      const end = Math.min(head.number, to ?? Infinity);
      if (next > end) return;
      try {
        const scan = this.#readsAsFinal(next, head) ? await this.#finalScan(head, signal) : null;
        const steps =
          scan && next <= scan.checkpoint.number
            ? this.#finalSteps(scan, after, next, Math.min(end, scan.checkpoint.number))
            : this.#recentSteps(head, after, next, end);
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
    const found: Block[][] = [];
    this.#unclaimedLogs ??= new UnclaimedLogs(this.filter);
    if (last.number > finality.lastFinal(head)) {
      for (let branch = await recent.branch(last, from, this.#bill); branch.length;) {
        const { blocks, count } = await this.#readRecent(filter, branch);
        found.push(blocks);
        branch = branch.slice(count);
      }
      return found.flat();
    }
    const scan = await this.#finalScan(head, signal);
    for (let next = from; next <= last.number;) {
      const content = await readStartOf(final, filter, { from: next, to: last.number }, { ...scan, isRescan: true });
      if (content.to === last.number && content.last.hash !== last.hash) throw leftChain(last);
      found.push(content.lines.map(blockFromText));
      next = content.to + 1;
    }
    return found.flat();
  }

  async details(wanted: DetailRequest[], signal: AbortSignal): Promise<Detail[]> {
    const details = this.#fetchDetails(wanted, signal);
    this.#detailsUnderWay.add(details);
    return details.finally(() => this.#detailsUnderWay.delete(details));
  }

  async #fetchDetails(wanted: DetailRequest[], signal: AbortSignal): Promise<Detail[]> {
    const { follower, finality, final } = this.#network;
    const newest = wanted.reduce((most, { block }) => Math.max(most, block.number), -1);
    if (newest > (this.#checkpoint?.number ?? -1)) {
      const head = await follower.head();
      const isFinal = ({ block }: DetailRequest): boolean => block.number <= finality.lastFinal(head);
      if (wanted.some(isFinal)) this.#checkpoint = await finality.checkpoint(head);
    }
    const checkpoint = this.#checkpoint;
    const isOld = ({ block }: DetailRequest): boolean => block.number <= (checkpoint?.number ?? -1);
    const [old, recent] = await Promise.all([
      checkpoint
        ? final.details(wanted.filter(isOld), { checkpoint, signal, bill: this.#bill, keepsBlocks: () => true })
        : [],
      this.#recentDetails(wanted.filter((request) => !isOld(request))),
    ]);
    const answers = { old: old.values(), recent: recent.values() };
    return wanted.map((request) => (isOld(request) ? answers.old : answers.recent).next().value!);
  }

  /**
   * On a fast chain, more blocks become final during each pass over final blocks. A watch that has finished one
   * therefore goes on along parent hashes, or it would stay a reorg threshold behind the head for ever.
   */
  #readsAsFinal(next: number, head: BlockPointer): boolean {
    const lastFinal = this.#network.finality.lastFinal(head);
    const isCloseBehind = lastFinal - next < Math.max(MIN_CATCH_UP, head.number - lastFinal);
    return next <= lastFinal && !(next > this.#passedCheckpoint && isCloseBehind);
  }

  async *#finalSteps(scan: FinalScan, after: BlockHeader | null, from: number, to: number): AsyncGenerator<Step> {
    const { final, finality } = this.#network;
    if (after && (await finality.outline(after.number, scan)).block.hash !== after.hash) {
      return yield { kind: "diverged" };
    }
    let reached = from - 1;
    let previousStart = 0;
    for await (const batch of scanFinalBlocks(final, this.filter, { from, to }, this.#pacing, scan)) {
      // The batch before may still be running.
      this.#unclaimedLogs?.forgetBefore(previousStart);
      previousStart = batch.from;
      reached = batch.last.number;
      if (reached === scan.checkpoint.number) this.#passedCheckpoint = reached;
      yield batch;
    }
    // If the chain skipped the last height that is wanted, the scan ends with the first block after it.
    for (let end = to + 1; reached < to; end++) {
      for await (const batch of scanFinalBlocks(final, this.filter, { from: end, to: end }, this.#pacing, scan)) {
        reached = batch.last.number;
        yield batch;
      }
    }
  }

  async *#recentSteps(head: BlockPointer, after: BlockHeader | null, from: number, to: number): AsyncGenerator<Step> {
    this.#unclaimedLogs?.forgetBefore(Infinity);
    const toHead = await this.#network.recent.branch(head, from, this.#bill);
    let branch = toHead.slice(0, toHead.findIndex(({ block }) => block.number >= to) + 1);
    if (after?.number === from - 1 && branch[0]!.block.parentHash !== after.hash) return yield { kind: "diverged" };
    while (branch.length) {
      const sourceCount = this.filter.size;
      const { blocks, count } = await this.#readRecent(this.filter, branch);
      const last = headerOf(branch[count - 1]!.block);
      yield { kind: "blocks", from: branch[0]!.block.number, last, blocks, cursor: null, sourceCount };
      branch = branch.slice(count);
    }
  }

  async #readRecent(filter: EvmFilter, branch: BlockOutline[]): Promise<RecentContent> {
    const { recent, recentLogs } = this.#network;
    const needed = this.#neededTransaction;
    const content = await readRecentStart(filter, branch, {
      blocks: recent,
      logs: recentLogs,
      prefetch: this.#prefetch,
      expectsTransactions: needed && branch[0]!.block.number - needed.block <= BLOCKS_EXPECTED ? needed.cause : null,
      bill: this.#bill,
    });
    const active = content.blocks.findLast(({ data }) => data.activity.length);
    const cause = this.#prefetch.transaction;
    if (active && cause) this.#neededTransaction = { block: active.header.number, cause };
    return content;
  }

  #recentDetails(wanted: DetailRequest[]): Promise<Detail[]> {
    return answerRequests(wanted, async (blocks) => {
      const completions = blocks.map(async (parts) => {
        const block = { number: parts.number, hash: parts.hash! };
        if (parts.causes.transaction)
          this.#neededTransaction = { block: block.number, cause: parts.causes.transaction };
        try {
          await this.#network.recent.complete(parts, block, this.#bill);
        } catch (error) {
          throw (await this.#hasLeftChain(block)) ? leftChain(block) : error;
        }
      });
      await Promise.all(completions);
    });
  }

  async #finalScan(head: BlockPointer, signal: AbortSignal): Promise<FinalScan> {
    const checkpoint = await this.#network.finality.checkpoint(head);
    this.#checkpoint = checkpoint;
    return {
      checkpoint,
      signal,
      bill: this.#bill,
      limits: this.#limits,
      keepsBlocks: () => this.#unclaimedLogs !== null,
      unclaimedLogs: () => this.#unclaimedLogs,
      prefetch: () => this.#prefetch,
    };
  }

  async #hasLeftChain(block: BlockPointer): Promise<boolean> {
    const { follower, finality, recent } = this.#network;
    const head = await follower.refresh();
    if (head.number <= block.number) return head.hash !== block.hash;
    if (block.number <= finality.lastFinal(head)) return false;
    return (await recent.branch(head, block.number))[0]!.block.hash !== block.hash;
  }
}

function leftChain({ number }: BlockPointer): IndexingError {
  return new IndexingError("reorg", `block ${number} has left the chain`);
}
