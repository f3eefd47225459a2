import { setTimeout as sleep } from "node:timers/promises";
import type { BlockBatch, ChainStep } from "@sluice/chain";
import type { Commit, DeploymentState, StoredDataSource } from "@sluice/store";
import type { BlockHeader, SubgraphFailure } from "@sluice/subgraph";
import { proofKindOf } from "../proof/proof-of-indexing.ts";
import { RunningProof } from "../proof/running-proof.ts";
import { noProgress, type Progress, type StepRequest, type StepResult } from "../protocol/step.ts";
import { BlockFeed } from "./block-feed.ts";
import { CommitQueue } from "./commit-queue.ts";
import type { IndexerOptions, RunOptions, RunOutcome } from "./indexer-options.ts";
import type { KeptAnswers } from "./kept-answers.ts";
import { PendingFiles } from "./pending-files.ts";
import { serveRequests } from "./serve-requests.ts";
import type { Stopwatch } from "./stopwatch.ts";
import type { MappingThreads } from "./threads/mapping-threads.ts";
import { RemoteSession, type StepContext } from "./threads/remote-session.ts";

/** How a pipeline avoids the conflict on which an earlier pipeline's commit failed. */
export interface ConflictHandling {
  /** Look for a stored row before each immutable insert. */
  checkImmutables: boolean;
  /** The deployment fails at this failure's block, after committing the blocks before it. */
  knownFailure: SubgraphFailure | null;
}

export interface PipelineStart extends ConflictHandling {
  state: DeploymentState;
  dataSources: StoredDataSource[];
  /** The state of the proof of indexing at the stored head. */
  digest: Uint8Array | null;
  stopwatch: Stopwatch;
  answers: KeptAnswers;
}

export type Reorg = Exclude<ChainStep, BlockBatch>;

/** One call of `run`. */
interface Slice extends StepContext {
  deadline: number;
}

/** `recalled`: the thread was wanted back in the middle of a block. Like a reorg, that ends the pipeline's life. */
type PipelineOutcome = RunOutcome | Reorg | "recalled";

/** Within this many blocks of the head, a deployment counts as synced (graph-node: core/src/subgraph/runner). */
export const SYNCED_WITHIN = 10;
/**
 * A backfill gathers work into large commits, so that fewer versions have to be closed in the database. They are
 * smaller at first, so that progress shows soon, and near the head, where nothing is left to overlap with the last.
 */
const COMMIT_EVERY_MS = { nearHead: 150, least: 500, most: 4000 };
/** Gathered work does not wait longer than this for a slow provider. */
const STALL_MS = { batch: 50, rescan: 750 };
/** More than this is loaded only as handlers need it, since some of it may never run. */
const EARLY_MODULE_BYTES = 2 ** 20;

/** Fetches, runs and writes as overlapping stages. It cannot go back, so an error or a reorg ends its life. */
export class Pipeline {
  readonly #options: IndexerOptions;
  readonly #feed: BlockFeed;
  readonly #commits: CommitQueue;
  readonly #proof: RunningProof;
  readonly #pendingFiles: PendingFiles;
  readonly #stopwatch: Stopwatch;
  readonly #session: RemoteSession;
  readonly #answers: KeptAnswers;
  readonly #knownFailure: SubgraphFailure | null;
  /** As of the last commit that was begun. */
  readonly #state: Pick<DeploymentState, "head" | "cursor" | "synced">;
  /** Where the source resumes after the blocks that have run; null in the middle of a batch. */
  #cursor: string | null;
  #chainHead!: BlockHeader;
  #flushedAt = 0;
  /** How long the last batch took to run, which the next is expected to take too. */
  #batchMs = 0;
  readonly #startedAt = performance.now();

  constructor(threads: MappingThreads, options: IndexerOptions, start: PipelineStart) {
    const { subgraph, writer, files, lookAhead = true } = options;
    const { state, dataSources, stopwatch, checkImmutables, knownFailure } = start;
    this.#options = options;
    this.#state = { ...state };
    this.#cursor = state.cursor;
    this.#knownFailure = knownFailure;
    this.#feed = new BlockFeed(options, dataSources);
    this.#proof = new RunningProof(threads.proof, proofKindOf(subgraph.manifest.specVersion), start.digest, (ms) => {
      stopwatch.timings.proofWorkMs += ms;
    });
    const { aroundCommit = (_, write) => write() } = options;
    const commit = (next: Commit): Promise<void> => aroundCommit(next, () => writer.commit(next));
    this.#commits = new CommitQueue({ commit }, this.#proof, stopwatch);
    this.#pendingFiles = new PendingFiles(subgraph, files, dataSources);
    this.#stopwatch = stopwatch;
    this.#answers = start.answers;
    this.#session = new RemoteSession(threads, async () => {
      await this.#commits.drain();
      const [sources, emptyTypes] = await Promise.all([writer.dataSources(), writer.emptyTypes()]);
      return { subgraph, dataSources: sources, emptyTypes, lookAhead, checkImmutables };
    });
  }

  /** When it resolves, all that has run is committed. */
  async run(options: RunOptions, deadline: number): Promise<PipelineOutcome> {
    const { signal: outer, borrower = { owner: "", atHead: false } } = options;
    const ended = new AbortController();
    const signal = AbortSignal.any([outer, ended.signal]);
    const server = serveRequests(
      {
        ...this.#options,
        feed: this.#feed,
        commits: this.#commits,
        proof: this.#proof,
        pendingFiles: this.#pendingFiles,
        stopwatch: this.#stopwatch,
      },
      signal,
    );
    const handlers = this.#answers.wrap(server.handlers, () => this.#session.block);
    const slice = { borrower, server: { ...server, handlers }, signal, deadline };
    const modulesLoaded = this.#loadModulesEarly(slice);
    // A failure is met where the first batch waits for it.
    const loadingEnded = modulesLoaded?.catch(() => {});
    try {
      this.#chainHead = await this.#stopwatch.time("providerMs", this.#options.chain.head());
      this.#flushedAt = performance.now();
      await this.#placeHead();
      const outcome = await this.#follow(slice, modulesLoaded);
      await this.#flush(slice);
      this.#session.release();
      if (outcome === "caught-up" && !this.#state.synced && this.#isSynced(this.#state.head))
        await this.#commit(noProgress());
      if (outcome === "recalled") {
        options.onWaiting?.();
        await this.#answers.awaitRequests();
      }
      await this.#commits.drain();
      return outcome === "caught-up" && this.#hasEnded(this.#state.head) ? "finished" : outcome;
    } finally {
      ended.abort();
      // The thread must not be given back in the middle of that step.
      await loadingEnded;
    }
  }

  /** Rejects if the last commit failed. */
  async close(): Promise<void> {
    this.#session.close();
    await this.#commits.drain().finally(() => this.#proof.close());
  }

  /** A new deployment's modules are compiled while its first blocks are fetched. Null for any other. */
  #loadModulesEarly(slice: Slice): Promise<unknown> | null {
    if (this.#state.head) return null;
    const { manifest, modules } = this.#options.subgraph;
    const needed = new Set(manifest.dataSources.map(({ mapping }) => modules.get(mapping.module)!));
    const bytes = needed.values().reduce((sum, { length }) => sum + length, 0);
    if (bytes > EARLY_MODULE_BYTES) return null;
    return this.#step({ loadModules: true, flush: true, awaitsFiles: false, knownFailure: null }, slice);
  }

  async #follow(slice: Slice, modulesLoaded: Promise<unknown> | null): Promise<PipelineOutcome> {
    const { head: after, cursor } = this.#state;
    const scan = this.#feed.open({ after, cursor, signal: slice.signal }, this.#chainHead.number);
    try {
      if (modulesLoaded) await Promise.all([modulesLoaded, this.#stopwatch.time("providerMs", scan.peek())]);
      for (;;) {
        const fetched = await this.#fromProvider(scan.next(), STALL_MS.batch, slice);
        if (fetched?.kind !== "blocks") return fetched ?? "caught-up";
        const started = performance.now();
        const outcome = await this.#runBatch(fetched, slice);
        this.#batchMs = performance.now() - started;
        if (outcome !== "done") return outcome;
        if (performance.now() > slice.deadline && fetched.last.number < this.#chainHead.number) return "yielded";
      }
    } finally {
      scan.close();
    }
  }

  /** Waits for blocks. If the provider is slow, it commits what is gathered, which frees the thread. */
  async #fromProvider<T>(request: Promise<T>, stallMs: number, slice: Slice): Promise<T> {
    const next = this.#stopwatch.time("providerMs", request);
    if (this.#session.isBusy) {
      const arrived = next.then(
        () => true,
        () => false,
      );
      if (!(await Promise.race([arrived, sleep(stallMs, false, { ref: false })]))) await this.#flush(slice);
    }
    return next;
  }

  /** Runs a batch, in as many steps as it takes. */
  async #runBatch(fetched: BlockBatch, slice: Slice): Promise<"done" | "failed" | "yielded" | "recalled"> {
    if (fetched.last.number > this.#chainHead.number) this.#chainHead = fetched.last;
    let batch: StepRequest["batch"] = await this.#fromProvider(
      this.#feed.complete(fetched, slice.signal),
      STALL_MS.rescan,
      slice,
    );
    const awaitsFiles = this.#pendingFiles.anyDue;
    if (!batch.scans.length && !awaitsFiles && !this.#session.isBusy) {
      this.#cursor = fetched.cursor;
      await this.#commit({ ...noProgress(), blocks: [{ ...fetched.last, digest: null }] });
      return "done";
    }
    const flush = this.#isSynced(fetched.last) || this.#isCommitDue(fetched.last);
    for (; ; batch = undefined) {
      const { batchDone, failed, recalled, progress } = await this.#step(
        { batch, flush, awaitsFiles, knownFailure: this.#knownFailure },
        slice,
      );
      this.#cursor = batchDone && !failed ? fetched.cursor : null;
      if (progress) await this.#commit(progress);
      if (recalled && !failed) return "recalled";
      if (failed || (!batchDone && performance.now() > slice.deadline)) {
        this.#session.release();
        return failed ? "failed" : "yielded";
      }
      if (batchDone) return "done";
    }
  }

  async #step(request: StepRequest, slice: Slice): Promise<StepResult> {
    const result = await this.#session.step(request, slice);
    if (!result.recalled) this.#answers.forget();
    this.#feed.add(result.contracts);
    this.#stopwatch.add(result.timings);
    for (const line of result.logs) this.#options.log(line);
    await this.#stopwatch.time("proofMs", this.#proof.add(result.proofLog));
    return result;
  }

  async #flush(slice: Slice): Promise<void> {
    if (!this.#session.isBusy) return;
    const { progress } = await this.#step({ flush: true, awaitsFiles: false, knownFailure: null }, slice);
    await this.#commit(progress!);
  }

  async #commit(progress: Progress): Promise<void> {
    const state = this.#state;
    if (progress.blocks.length) [state.head, state.cursor] = [progress.blocks.at(-1)!, this.#cursor];
    state.synced ||= this.#isSynced(state.head) && !progress.failures.some(({ fatal }) => fatal);
    const { head, cursor, synced } = state;
    const report = (): void =>
      this.#options.onProgress?.({ head, chainHead: this.#chainHead, synced, reverted: false });
    await this.#commits.push({ ...progress, cursor, synced }, report);
    this.#flushedAt = performance.now();
  }

  /** A new deployment answers queries from the block before its first (graph-node: core/src/subgraph/registrar.rs). */
  async #placeHead(): Promise<void> {
    const { start } = this.#feed;
    const header = !this.#state.head && start > 0 && (await this.#options.chain.header(start - 1));
    if (header) await this.#commit({ ...noProgress(), blocks: [{ ...header, digest: null }] });
  }

  /** Whether to commit after the batch that is about to run, and ends at this block. */
  #isCommitDue({ number }: BlockHeader): boolean {
    const gatheredMs = performance.now() + this.#batchMs - this.#flushedAt;
    const gathered = number - (this.#state.head?.number ?? this.#feed.start);
    const left = Math.min(this.#chainHead.number, this.#feed.end ?? Infinity) - number;
    const { nearHead, least, most } = COMMIT_EVERY_MS;
    // Commits halve towards the end. Each further one would close the versions of busy entities once more.
    if (left < gathered) return gatheredMs > nearHead;
    return gatheredMs > Math.max(least, Math.min(most, 2 * (this.#flushedAt - this.#startedAt)));
  }

  #isSynced(head: BlockHeader | null): boolean {
    return head !== null && (head.number >= this.#chainHead.number - SYNCED_WITHIN || this.#hasEnded(head));
  }

  #hasEnded(head: BlockHeader | null): boolean {
    return head !== null && head.number >= (this.#feed.end ?? Infinity);
  }
}
