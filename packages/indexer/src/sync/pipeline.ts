import { setTimeout as sleep } from "node:timers/promises";
import type { BlockBatch, ChainStep } from "@sluice/chain";
import type { DeploymentState, StoredDataSource } from "@sluice/store";
import type { BlockHeader, SubgraphFailure } from "@sluice/subgraph";
import { noProgress, type Progress, type StepRequest, type StepResult } from "../execution/executor.ts";
import type { OutsideServer } from "../execution/outside.ts";
import type { IndexerOptions, RunOutcome } from "../indexer-options.ts";
import type { MappingThreads } from "../threads/mapping-threads.ts";
import { RemoteExecutor } from "../threads/remote-executor.ts";
import { BlockFeed } from "./block-feed.ts";
import { CommitQueue } from "./commit-queue.ts";
import { PendingFiles } from "./pending-files.ts";
import { serveOutside, type OutsideParts } from "./serve-outside.ts";
import type { Stopwatch } from "./stopwatch.ts";

/** What earlier commits have taught, which the next pipeline heeds. */
export interface Precautions {
  checkImmutables: boolean;
  doomed: SubgraphFailure | null;
}

export interface PipelineStart extends Precautions {
  state: DeploymentState;
  dataSources: StoredDataSource[];
  stopwatch: Stopwatch;
}

export type Reorg = Exclude<ChainStep, BlockBatch>;

interface Run {
  outside: OutsideServer;
  signal: AbortSignal;
  deadline: number;
}

/** Within this many blocks of the head, a deployment counts as synced, as in graph-node. */
export const SYNCED_WITHIN = 10;
/**
 * A backfill gathers work into large commits, so that fewer versions have to be closed in the database. They are
 * smaller at first, so that progress shows soon, and near the head, where nothing is left to overlap with the last.
 */
const COMMIT_EVERY_MS = { least: 500, most: 4000 };
/** Gathered work does not wait longer than this for a slow provider. */
const STALL_MS = 50;
/** After waiting this long for a provider, a deployment gives its thread back. */
const IDLE_THREAD_MS = 2000;

/** Fetches, runs and writes as overlapping stages. It only goes forward: after any throw, it is thrown away. */
export class Pipeline {
  readonly #options: IndexerOptions;
  readonly #parts: OutsideParts;
  readonly #executor: RemoteExecutor;
  readonly #doomed: SubgraphFailure | null;
  /** As of the last commit that was begun. */
  readonly #state: Pick<DeploymentState, "head" | "cursor" | "synced">;
  /** Where the source resumes after the blocks that have run; null in the middle of a batch. */
  #cursor: string | null;
  #chainHead!: BlockHeader;
  #flushedAt = 0;
  readonly #startedAt = performance.now();

  constructor(threads: MappingThreads, options: IndexerOptions, start: PipelineStart) {
    const { subgraph, writer, files, lookAhead = true } = options;
    const { state, dataSources, stopwatch, checkImmutables, doomed } = start;
    this.#options = options;
    this.#state = { ...state };
    this.#cursor = state.cursor;
    this.#doomed = doomed;
    this.#parts = {
      feed: new BlockFeed(options, dataSources),
      commits: new CommitQueue(writer, stopwatch),
      pendingFiles: new PendingFiles(subgraph, files, dataSources),
      stopwatch,
    };
    this.#executor = new RemoteExecutor(threads, async () => {
      await this.#parts.commits.drain();
      const [sources, emptyTypes, digest] = await Promise.all([
        writer.dataSources(),
        writer.emptyTypes(),
        writer.digest(),
      ]);
      return { subgraph, dataSources: sources, emptyTypes, digest, lookAhead, checkImmutables };
    });
  }

  /** When it resolves, all that has run is committed. */
  async run(outer: AbortSignal, deadline: number): Promise<RunOutcome | Reorg> {
    const ended = new AbortController();
    const signal = AbortSignal.any([outer, ended.signal]);
    const run = { outside: serveOutside(this.#options, this.#parts, signal), signal, deadline };
    try {
      this.#chainHead = await this.#parts.stopwatch.time("providerMs", this.#options.chain.head());
      this.#flushedAt = performance.now();
      await this.#placeHead();
      const outcome = await this.#follow(run);
      await this.#flush(run);
      this.#executor.release();
      if (outcome === "caught-up" && !this.#state.synced && this.#isSynced(this.#state.head))
        await this.#commit(noProgress());
      await this.#parts.commits.drain();
      return outcome === "caught-up" && this.#hasEnded(this.#state.head) ? "finished" : outcome;
    } finally {
      ended.abort();
    }
  }

  /** Rejects if the last commit failed. */
  async close(): Promise<void> {
    this.#executor.close();
    await this.#parts.commits.drain();
  }

  async #follow(run: Run): Promise<RunOutcome | Reorg> {
    const steps = this.#parts.feed.scan({ after: this.#state.head, cursor: this.#state.cursor, signal: run.signal });
    try {
      for (;;) {
        const step = await this.#next(steps, run);
        if (step?.kind !== "blocks") return step ?? "caught-up";
        const outcome = await this.#process(step, run);
        if (outcome) return outcome;
        if (performance.now() > run.deadline && step.last.number < this.#chainHead.number) return "yielded";
      }
    } finally {
      steps.return?.().catch(() => {});
    }
  }

  async #next(steps: AsyncIterator<ChainStep>, run: Run): Promise<ChainStep | undefined> {
    const next = this.#parts.stopwatch.time("providerMs", steps.next());
    if (this.#executor.isBusy) {
      const arrived = next.then(
        () => true,
        () => false,
      );
      if (!(await Promise.race([arrived, sleep(STALL_MS, false, { ref: false })]))) await this.#flush(run);
    }
    const idle = setTimeout(() => this.#executor.isBusy || this.#executor.release(), IDLE_THREAD_MS);
    return (await next.finally(() => clearTimeout(idle))).value;
  }

  async #process(step: BlockBatch, run: Run): Promise<RunOutcome | null> {
    const { feed, pendingFiles, stopwatch } = this.#parts;
    if (step.last.number > this.#chainHead.number) this.#chainHead = step.last;
    let batch: StepRequest["batch"] = await stopwatch.time("providerMs", feed.complete(step, run.signal));
    const awaitsFiles = pendingFiles.anyDue;
    if (!batch.scans.length && !awaitsFiles && !this.#executor.isBusy) {
      this.#cursor = step.cursor;
      await this.#commit({ ...noProgress(), blocks: [{ ...step.last, digest: null }] });
      return null;
    }
    const flush = this.#isSynced(step.last) || this.#isCommitDue(step.last);
    for (; ; batch = undefined) {
      const { batchDone, failed, progress } = await this.#step(
        { batch, flush, awaitsFiles, doomed: this.#doomed },
        run,
      );
      this.#cursor = batchDone && !failed ? step.cursor : null;
      if (progress) await this.#commit(progress);
      if (failed || (!batchDone && performance.now() > run.deadline)) {
        this.#executor.release();
        return failed ? "failed" : "yielded";
      }
      if (batchDone) return null;
    }
  }

  async #step(request: StepRequest, { outside, signal }: Run): Promise<StepResult> {
    const result = await this.#executor.step(request, outside, signal);
    this.#parts.feed.add(result.contracts);
    this.#parts.stopwatch.add(result.timings);
    for (const line of result.logs) this.#options.log(line);
    return result;
  }

  async #flush(run: Run): Promise<void> {
    if (!this.#executor.isBusy) return;
    const { progress } = await this.#step({ flush: true, awaitsFiles: false, doomed: null }, run);
    await this.#commit(progress!);
  }

  async #commit(progress: Progress): Promise<void> {
    const state = this.#state;
    if (progress.blocks.length) [state.head, state.cursor] = [progress.blocks.at(-1)!, this.#cursor];
    state.synced ||= this.#isSynced(state.head) && !progress.failures.some(({ fatal }) => fatal);
    const { head, cursor, synced } = state;
    const report = (): void =>
      this.#options.onProgress?.({ head, chainHead: this.#chainHead, synced, reverted: false });
    await this.#parts.commits.push({ ...progress, cursor, synced }, report);
    this.#flushedAt = performance.now();
  }

  /** As in graph-node, a new deployment answers queries from the block before its first. */
  async #placeHead(): Promise<void> {
    const { start } = this.#parts.feed;
    const header = !this.#state.head && start > 0 && (await this.#options.chain.header(start - 1));
    if (header) await this.#commit({ ...noProgress(), blocks: [{ ...header, digest: null }] });
  }

  #isCommitDue({ number }: BlockHeader): boolean {
    const gatheredMs = performance.now() - this.#flushedAt;
    const gathered = number - (this.#state.head?.number ?? this.#parts.feed.start);
    const left = Math.min(this.#chainHead.number, this.#parts.feed.end ?? Infinity) - number;
    if (gatheredMs < COMMIT_EVERY_MS.least) return false;
    return left < 2 * gathered || gatheredMs > Math.min(COMMIT_EVERY_MS.most, 2 * (this.#flushedAt - this.#startedAt));
  }

  #isSynced(head: BlockHeader | null): boolean {
    return head !== null && (head.number >= this.#chainHead.number - SYNCED_WITHIN || this.#hasEnded(head));
  }

  #hasEnded(head: BlockHeader | null): boolean {
    return head !== null && head.number >= (this.#parts.feed.end ?? Infinity);
  }
}
