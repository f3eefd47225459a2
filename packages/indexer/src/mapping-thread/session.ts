import type { LoadedMapping } from "@sluice/runtime";
import { ChangeSet } from "@sluice/store/threads";
import type { Mapping, Subgraph, SubgraphFailure } from "@sluice/subgraph";
import { EntityCache } from "../entities/entity-cache.ts";
import { BlockFailure, failureLog } from "../protocol/failures.ts";
import { noProgress, type Progress, type SessionSetup, type StepRequest, type StepResult } from "../protocol/step.ts";
import { SourceRegistry } from "../triggers/source-registry.ts";
import { Batch, type BatchOptions } from "./batch/batch.ts";
import { BlockRunner } from "./block-runner.ts";
import { HandlerRunner } from "./handlers/handler-runner.ts";
import { Journal } from "./handlers/journal.ts";
import { Tracer } from "./handlers/tracing-host.ts";
import { AdaptiveLookAhead } from "./look-ahead/adaptive-look-ahead.ts";
import { NO_LOOK_AHEAD, type LookAhead } from "./look-ahead/look-ahead.ts";
import type { MainThreadClient } from "./main-thread-client.ts";
import { ProofSender } from "./proof-sender.ts";

/** A step ends after the block in which this has passed, so that progress shows and a slice can end. */
const STEP_MS = 2000;
const MAX_COMMIT_BYTES = 32 * 2 ** 20;

/** One deployment in a mapping thread. It runs steps, and gathers what their blocks did for the next commit. */
export class Session {
  readonly #subgraph: Subgraph;
  readonly #mainThread: MainThreadClient;
  readonly #handlers: HandlerRunner;
  readonly #cache: EntityCache;
  readonly #batchOptions: BatchOptions;
  readonly #journal = new Journal();
  readonly #lookAhead: LookAhead;
  readonly #proof: ProofSender;
  readonly #tracer: Tracer | null;
  readonly #blocks: BlockRunner;
  #batch: Batch | null = null;
  #progress = noProgress();
  #changes: ChangeSet;

  constructor(setup: SessionSetup, mainThread: MainThreadClient, load: (mapping: Mapping) => LoadedMapping) {
    const { subgraph } = setup;
    const { network } = subgraph.manifest;
    const journal = this.#journal;
    const cache = new EntityCache(subgraph.schema, mainThread, setup);
    const registry = new SourceRegistry(subgraph, setup.dataSources);
    this.#tracer = setup.trace ? new Tracer(setup.trace) : null;
    const handlers = new HandlerRunner({ cache, registry, network }, load, mainThread, journal, this.#tracer);
    const lookAhead = setup.lookAhead ? new AdaptiveLookAhead(handlers, cache, journal, mainThread) : NO_LOOK_AHEAD;
    const proof = new ProofSender(mainThread);
    this.#subgraph = subgraph;
    this.#mainThread = mainThread;
    this.#handlers = handlers;
    this.#cache = cache;
    this.#batchOptions = { subgraph, registry, cache, mainThread };
    this.#lookAhead = lookAhead;
    this.#proof = proof;
    this.#blocks = new BlockRunner({ subgraph, mainThread, cache, registry, handlers, journal, lookAhead, proof });
    this.#changes = new ChangeSet(subgraph.schema);
  }

  get cacheBytes(): number {
    return this.#cache.bytes;
  }

  /** Only for an idle session, which has handed over all its changes. */
  emptyCache(): void {
    this.#cache.clear();
  }

  /** Hands over unasked if the cache has grown well past `cacheLimit`, because the cache evicts only then. */
  step(request: StepRequest, cacheLimit: number): StepResult {
    const deadline = performance.now() + STEP_MS;
    const firstSource = this.#progress.dataSources.length;
    if (request.loadModules) this.#handlers.preload(this.#subgraph.manifest.dataSources.map(({ mapping }) => mapping));
    if (request.batch) this.#batch = new Batch(request.batch, this.#batchOptions);
    const batch = this.#batch;
    let failed = false;
    let full = false;
    let recalled = false;
    try {
      while (batch?.current && !failed && !full) {
        this.#mainThread.checkCancelled();
        failed = this.#runBlock(batch, request).some(({ fatal }) => fatal);
        full = this.#journal.isFull || this.#changes.bytes > MAX_COMMIT_BYTES || performance.now() > deadline;
      }
      batch?.waitForRequests();
    } catch (error) {
      if (!this.#mainThread.isRecall(error)) throw error;
      recalled = true;
    }
    if (batch && !batch.current) {
      this.#lookAhead.endBatch(batch);
      this.#batch = null;
    }
    const contracts = this.#progress.dataSources.slice(firstSource).filter(({ region }) => region === 0);
    const flush = request.flush || failed || recalled || full || this.#cache.bytes > 1.5 * cacheLimit;
    return {
      batchDone: !this.#batch,
      failed,
      recalled,
      progress: flush ? this.#handOver(cacheLimit) : null,
      contracts,
      proofLog: this.#proof.endStep(flush),
      trace: this.#tracer?.trace,
      ...this.#journal.take(),
    };
  }

  /** Runs the batch's current block, adds it to the progress, and gives its failures. */
  #runBlock(batch: Batch, { awaitsFiles, knownFailure }: StepRequest): SubgraphFailure[] {
    const { header } = batch.current!;
    const progress = this.#progress;
    const isLast = header.number === batch.last.number;
    let failures: SubgraphFailure[];
    this.#mainThread.enterBlock(header.number);
    try {
      if (knownFailure?.block && header.number >= knownFailure.block.number) {
        throw new BlockFailure({ ...knownFailure, block: { number: header.number, hash: header.hash } });
      }
      const result = this.#blocks.run(batch, isLast && awaitsFiles);
      // Which blocks without a trigger a batch holds depends on look-ahead's guesses, so those are not stored.
      if (result.isInProof || isLast) progress.blocks.push({ ...header, digest: null });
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
      this.#journal.log(failureLog(failure));
    }
    this.#journal.timings.blocks++;
    batch.advance();
    return failures;
  }

  #handOver(cacheLimit: number): Progress {
    const progress = { ...this.#progress, changes: this.#changes.encode() };
    this.#progress = noProgress();
    this.#changes = new ChangeSet(this.#subgraph.schema);
    this.#cache.handedOver(cacheLimit);
    return progress;
  }
}
