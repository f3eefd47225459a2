import { ChangeSet, type Commit, type StoredDataSource } from "@sluice/store";
import type { SubgraphFailure } from "@sluice/subgraph";
import type { IndexerLog } from "../indexer-options.ts";
import { Batch, type BatchRequest } from "./batch.ts";
import { BlockRun } from "./block-run.ts";
import { BlockFailure, failureLog } from "./failures.ts";
import type { ThreadTimings } from "./journal.ts";
import { LookAhead } from "./look-ahead.ts";
import { Session, type SessionSetup, type ThreadServices } from "./session.ts";

export type Progress = Omit<Commit, "cursor" | "synced">;

export interface StepRequest {
  /** Without one, the step goes on with the batch before. */
  batch?: BatchRequest;
  /** Hand over all that has not been handed over, when this step ends. */
  flush: boolean;
  /** Whether files of earlier blocks are still awaited. */
  awaitsFiles: boolean;
  /** A failure that the store has found: its block is not run. */
  doomed: SubgraphFailure | null;
}

export interface StepResult {
  batchDone: boolean;
  /** A fatal failure is among the progress. */
  failed: boolean;
  /** Null while it is still gathered for a larger commit. */
  progress: Progress | null;
  /** The contracts that this step created. */
  contracts: StoredDataSource[];
  logs: IndexerLog[];
  timings: ThreadTimings;
}

/** A step ends after the block in which this has passed, so that progress shows and a slice can end. */
const STEP_MS = 2000;
const MAX_COMMIT_BYTES = 32 * 2 ** 20;

export function noProgress(): Progress {
  return { blocks: [], changes: null, dataSources: [], finishedFiles: [], failures: [] };
}

/** Runs a deployment's blocks in a mapping thread, and gathers what they did for the next commit. */
export class Executor {
  readonly session: Session;
  readonly #lookAhead: LookAhead;
  #batch: Batch | null = null;
  #progress = noProgress();
  #changes: ChangeSet;

  constructor(setup: SessionSetup, services: ThreadServices) {
    this.session = new Session(setup, services);
    this.#lookAhead = new LookAhead(this.session, setup.lookAhead);
    this.#changes = new ChangeSet(setup.subgraph.schema);
  }

  /** It hands over early if the cache has grown past `cacheLimit`, which only a flush can mend. */
  step(request: StepRequest, cacheLimit: number): StepResult {
    const { journal, cache, services } = this.session;
    const deadline = performance.now() + STEP_MS;
    const firstSource = this.#progress.dataSources.length;
    if (request.batch) this.#begin(request.batch);
    let failed = false;
    let full = false;
    while (this.#batch?.current && !failed && !full) {
      services.checkCancelled();
      failed = !this.#runBlock(this.#batch, request);
      full = journal.isFull || this.#changes.bytes > MAX_COMMIT_BYTES || performance.now() > deadline;
    }
    this.#batch?.reads.settle();
    if (this.#batch && !this.#batch.current) {
      this.#lookAhead.endBatch(this.#batch);
      this.#batch = null;
    }
    const contracts = this.#progress.dataSources.slice(firstSource).filter(({ region }) => region === 0);
    const flush = request.flush || failed || full || cache.bytes > 1.5 * cacheLimit;
    return {
      batchDone: !this.#batch,
      failed,
      progress: flush ? this.#flush(cacheLimit) : null,
      contracts,
      ...journal.take(),
    };
  }

  #begin(request: BatchRequest): void {
    const batch = (this.#batch = new Batch(this.session, request));
    if (!this.session.declaresCalls) return;
    batch.requestDeclared(batch.upcoming().flatMap(([, invocations]) => invocations));
  }

  /** False means that the deployment has failed. */
  #runBlock(batch: Batch, { awaitsFiles, doomed }: StepRequest): boolean {
    const { header } = batch.current!;
    const progress = this.#progress;
    const isLast = header.number === batch.last.number;
    let failures: SubgraphFailure[];
    try {
      if (doomed?.block && header.number >= doomed.block.number) {
        throw new BlockFailure({ ...doomed, block: { number: header.number, hash: header.hash } });
      }
      const result = new BlockRun(this.session, batch, this.#lookAhead).run(isLast && awaitsFiles);
      // Which other blocks a scan brings depends on guesses, so they leave no trace.
      if (result.digest || isLast) progress.blocks.push({ ...header, digest: result.digest });
      for (const change of result.changes) this.#changes.add(change);
      for (const source of result.dataSources) progress.dataSources.push(source);
      for (const region of result.finishedFiles) progress.finishedFiles.push({ region, block: header.number });
      failures = result.failures;
    } catch (error) {
      if (!(error instanceof BlockFailure)) throw error;
      failures = [error.failure];
    }
    for (const failure of failures) {
      progress.failures.push(failure);
      this.session.journal.log(failureLog(failure));
    }
    this.session.journal.timings.blocks++;
    batch.advance();
    return !failures.some(({ fatal }) => fatal);
  }

  #flush(cacheLimit: number): Progress {
    const progress = { ...this.#progress, changes: this.#changes.encode() };
    this.#progress = noProgress();
    this.#changes = new ChangeSet(this.session.subgraph.schema);
    this.session.cache.flushed();
    this.session.cache.trim(cacheLimit);
    return progress;
  }
}
