import type { HandlerArgument } from "@sluice/runtime";
import type { EntityChange, StoredDataSource } from "@sluice/store";
import { failureKind, IndexingError, type Subgraph, type SubgraphFailure } from "@sluice/subgraph";
import { BlockWrites } from "../entities/block-writes.ts";
import type { EntityCache } from "../entities/entity-cache.ts";
import { settleWrites } from "../entities/settle-writes.ts";
import type { EventLog } from "../proof/event-log.ts";
import { BlockFailure, failureOf, isSubgraphsFault } from "../protocol/failures.ts";
import type { MainThread } from "../protocol/requests.ts";
import { leanArgument, partOfField, withPart } from "../triggers/argument-parts.ts";
import type { Invocation } from "../triggers/invocation.ts";
import type { Creation, SourceRegistry } from "../triggers/source-registry.ts";
import { familyOf } from "../triggers/trigger-families.ts";
import type { Batch } from "./batch/batch.ts";
import type { BlockState } from "./handlers/entity-access.ts";
import { runFileHandler } from "./handlers/file-handlers.ts";
import type { HandlerRunner } from "./handlers/handler-runner.ts";
import type { Journal } from "./handlers/journal.ts";
import { LiveReader } from "./handlers/live-reader.ts";
import { INTERRUPT } from "./handlers/reader.ts";
import type { LookAhead, Observation } from "./look-ahead/look-ahead.ts";
import type { ProofSender } from "./proof-sender.ts";

export interface BlockResult {
  /** Whether a handler of a chain source ran, which puts the block in the proof of indexing. */
  isInProof: boolean;
  changes: EntityChange[];
  dataSources: StoredDataSource[];
  finishedFiles: number[];
  failures: SubgraphFailure[];
}

interface BlockRunnerOptions {
  subgraph: Subgraph;
  mainThread: MainThread;
  cache: EntityCache;
  registry: SourceRegistry;
  handlers: HandlerRunner;
  journal: Journal;
  lookAhead: LookAhead;
  proof: ProofSender;
}

/** The block that is being run. */
interface RunningBlock extends BlockState {
  batch: Batch;
  reader: LiveReader;
  proof: EventLog;
  autoIds: { count: number };
  /** The calls of `dataSource.create` that have not become data sources yet. */
  creations: Creation[];
  result: BlockResult;
}

const MAX_ROUNDS = 1000;
const MAX_SOURCES_PER_BLOCK = 200_000;
/** A handler that would wait again and again is run to its end after this many interrupts. */
const MAX_INTERRUPTS = 16;

/** Runs a deployment's blocks, one after the other. After a fatal failure, it is of no further use. */
export class BlockRunner {
  readonly #subgraph: Subgraph;
  readonly #mainThread: MainThread;
  readonly #cache: EntityCache;
  readonly #registry: SourceRegistry;
  readonly #handlers: HandlerRunner;
  readonly #journal: Journal;
  readonly #lookAhead: LookAhead;
  readonly #proof: ProofSender;

  constructor(options: BlockRunnerOptions) {
    this.#subgraph = options.subgraph;
    this.#mainThread = options.mainThread;
    this.#cache = options.cache;
    this.#registry = options.registry;
    this.#handlers = options.handlers;
    this.#journal = options.journal;
    this.#lookAhead = options.lookAhead;
    this.#proof = options.proof;
  }

  /** Runs the batch's current block. `awaitsFiles` says that files of earlier blocks may have arrived. */
  run(batch: Batch, awaitsFiles: boolean): BlockResult {
    const { header } = batch.current!;
    const result: BlockResult = { isInProof: false, changes: [], dataSources: [], finishedFiles: [], failures: [] };
    const block: RunningBlock = {
      header,
      batch,
      reader: new LiveReader(this.#cache, batch, this.#mainThread),
      writes: new BlockWrites(),
      proof: this.#proof.log,
      autoIds: { count: 0 },
      creations: [],
      result,
    };
    try {
      const invocations = batch.invocations();
      if (invocations.length) {
        block.proof.startBlock(header.number);
        this.#runRounds(block, invocations);
        block.proof.endBlock();
        result.isInProof = true;
      }
      if (result.failures.length && !this.#subgraph.manifest.features.includes("nonFatalErrors")) {
        // The head moves to the failing block, and only its proof is kept (graph-node: core/src/subgraph/runner).
        return { ...result, dataSources: [], failures: result.failures.slice(0, 1) };
      }
      for (const failure of result.failures) failure.fatal = false;
      this.#settle(block);
      this.#runFiles(block, awaitsFiles);
      return result;
    } catch (error) {
      throw isSubgraphsFault(error) ? new BlockFailure(failureOf(error, header)) : error;
    }
  }

  /** The data sources that one round creates see the whole block in the next round. */
  #runRounds(block: RunningBlock, first: Invocation[]): void {
    const { batch } = block;
    for (let round = 0, invocations = first; invocations.length; round++) {
      if (round === MAX_ROUNDS) throw tooMany(`${MAX_ROUNDS} generations of data sources`);
      this.#runRound(block, invocations);
      if (!block.creations.length) return;
      const matcher = familyOf(this.#subgraph).matcher(this.#subgraph);
      const contracts = this.#createSources(block, (source) => {
        const instance = this.#registry.add(source);
        if (instance) matcher.add(instance);
      }).filter(({ region }) => region === 0);
      const unscanned = contracts.filter((contract) => !batch.isScanned(contract));
      if (unscanned.length) {
        const mappings = new Set(unscanned.map(({ template }) => this.#registry.template(template, "").mapping));
        const predicted = this.#lookAhead.predictContracts(batch, block);
        batch.scan([...unscanned, ...predicted], () => this.#handlers.preload(mappings));
      }
      invocations = matcher.match(batch.current!);
    }
  }

  #runRound(block: RunningBlock, invocations: Invocation[]): void {
    const { failures } = block.result;
    block.batch.requestDeclared(invocations);
    let failuresBefore = failures.length;
    invocations.forEach((invocation, index) => {
      this.#runInvocation(block, invocations, index);
      if (!invocation.endsTrigger) return;
      block.proof.endTrigger(failures.length > failuresBefore);
      failuresBefore = failures.length;
    });
  }

  /** Runs a handler until it gets through without an interrupt. After each, it fetches what was missing. */
  #runInvocation(block: RunningBlock, invocations: Invocation[], index: number): void {
    const { batch, reader } = block;
    const invocation = invocations[index]!;
    const observation = this.#lookAhead.begin(invocation);
    const { absentFields } = observation;
    let argument = absentFields
      ? leanArgument(invocation.argument)
      : batch.details.supply(invocation.argument, "requested");
    for (let interrupts = 0; ; interrupts++) {
      reader.shouldInterrupt = () => interrupts < MAX_INTERRUPTS && this.#lookAhead.shouldInterrupt();
      if (this.#attempt(block, invocation, argument, observation) === "ended") return;
      const miss = reader.miss!;
      if (miss.kind !== "field") {
        this.#lookAhead.prefetch(batch, block, invocations.slice(index), miss);
        continue;
      }
      const part = partOfField(miss.name);
      absentFields?.push(miss.name);
      if (batch.details.lacks(invocation.argument, part)) {
        this.#lookAhead.prefetch(batch, block, invocations.slice(index), miss);
      }
      argument = withPart(argument, part, batch.details.fetch(invocation.argument, part, miss.name));
    }
  }

  /** Runs a handler once. An interrupted handler leaves no trace, and has to be run again. */
  #attempt(
    block: RunningBlock,
    invocation: Invocation,
    argument: HandlerArgument,
    observation: Observation,
  ): "ended" | "interrupted" {
    const { header, reader, writes, proof, autoIds, creations, result } = block;
    const generatedIds = autoIds.count;
    observation.trace &&= { rows: [], reads: [] };
    reader.trace = observation.trace;
    this.#proof.beforeHandler();
    let created: Creation[];
    try {
      created = this.#handlers.run(block, invocation, argument);
    } catch (error) {
      writes.endHandler(false);
      if (error === INTERRUPT) {
        proof.rewind();
        autoIds.count = generatedIds;
        return "interrupted";
      }
      if (!isSubgraphsFault(error)) throw error;
      const failure = failureOf(error, header, invocation);
      if (failureKind(error) === "unrecoverable") throw new BlockFailure(failure);
      result.failures.push(failure);
      return "ended";
    }
    writes.endHandler(true);
    this.#lookAhead.end(invocation, observation, created);
    for (const creation of created) creations.push(creation);
    if (creations.length + result.dataSources.length > MAX_SOURCES_PER_BLOCK) {
      throw tooMany(`${MAX_SOURCES_PER_BLOCK} data sources`);
    }
    return "ended";
  }

  /** Turns the block's creations so far into data sources. `register` must add each to the registry. */
  #createSources(block: RunningBlock, register: (source: StoredDataSource) => void): StoredDataSource[] {
    const { number } = block.header;
    const sources: StoredDataSource[] = [];
    for (const creation of block.creations.splice(0)) {
      const admission = this.#registry.admit(creation, number);
      if ("ignored" in admission) {
        this.#journal.log({ level: "warning", text: admission.ignored, block: number });
        continue;
      }
      register(admission.source);
      sources.push(admission.source);
      block.result.dataSources.push(admission.source);
    }
    return sources;
  }

  #settle({ header, writes, reader, result }: RunningBlock): void {
    const settled = settleWrites(writes, {
      block: header.number,
      region: 0,
      load: (table, ids) => this.#cache.load([[table, ids]]),
      wasSeen: (table, id) => reader.wasSeen(table, id),
    });
    for (const { table, id, row, before } of settled) table.put(id, row, before);
    result.changes = settled;
  }

  #runFiles(block: RunningBlock, awaitsFiles: boolean): void {
    const { changes, dataSources, finishedFiles } = block.result;
    let files = dataSources.filter(({ region }) => region > 0);
    for (let round = 0; files.length || (round === 0 && awaitsFiles); round++) {
      if (round === MAX_ROUNDS) throw tooMany(`${MAX_ROUNDS} generations of files`);
      for (const file of this.#mainThread.arrivedFiles(files, round === 0 && awaitsFiles)) {
        const template = this.#registry.template(file.source.template, "");
        const outcome = runFileHandler(this.#handlers, this.#mainThread, block.header, template, file);
        for (const change of outcome.changes) changes.push(change);
        for (const creation of outcome.created) block.creations.push(creation);
        finishedFiles.push(file.source.region);
      }
      files = this.#createSources(block, (source) => this.#registry.add(source));
    }
  }
}

function tooMany(what: string): IndexingError {
  return new IndexingError("unrecoverable", `one block may create at most ${what}`);
}
