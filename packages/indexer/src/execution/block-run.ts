import type { EntityChange, StoredDataSource } from "@sluice/store";
import { failureKind, IndexingError, type BlockHeader, type SubgraphFailure } from "@sluice/subgraph";
import { BlockWrites } from "../entities/block-writes.ts";
import { settleWrites } from "../entities/settle-writes.ts";
import { BlockProof } from "../proof/block-proof.ts";
import type { Invocation } from "../triggers/invocation.ts";
import type { Creation } from "../triggers/source-registry.ts";
import { familyOf } from "../triggers/trigger-families.ts";
import type { Batch } from "./batch.ts";
import type { BlockScope } from "./entity-access.ts";
import { BlockFailure, failureOf, isSubgraphsFault } from "./failures.ts";
import { runFileHandler } from "./file-handlers.ts";
import { HandlerHost } from "./handler-host.ts";
import type { LookAhead } from "./look-ahead.ts";
import { runHandler } from "./run-handler.ts";
import type { Session } from "./session.ts";
import { INTERRUPT, LiveWorld } from "./world.ts";

export interface BlockResult {
  /** Null if no handler of a chain source ran. */
  digest: Uint8Array | null;
  changes: EntityChange[];
  dataSources: StoredDataSource[];
  finishedFiles: number[];
  failures: SubgraphFailure[];
}

const MAX_ROUNDS = 1000;
const MAX_SOURCES_PER_BLOCK = 200_000;
/** A handler that waits again and again is run to its end after this many restarts. */
const MAX_INTERRUPTS = 16;

/** Runs a batch's current block. After a failure that is fatal, the session is of no further use. */
export class BlockRun {
  readonly #session: Session;
  readonly #batch: Batch;
  readonly #lookAhead: LookAhead;
  readonly #header: BlockHeader;
  readonly #scope: BlockScope & { world: LiveWorld; proof: BlockProof; autoIds: { count: number } };
  readonly #result: BlockResult = { digest: null, changes: [], dataSources: [], finishedFiles: [], failures: [] };
  #created: Creation[] = [];
  #ran = false;

  constructor(session: Session, batch: Batch, lookAhead: LookAhead) {
    const { header } = batch.current!;
    this.#session = session;
    this.#batch = batch;
    this.#lookAhead = lookAhead;
    this.#header = header;
    const proof = new BlockProof(session.hasher, header.number);
    const world = new LiveWorld(session, batch.reads);
    this.#scope = { session, world, header, writes: new BlockWrites(), proof, autoIds: { count: 0 } };
  }

  /** `awaitsFiles` says that files of earlier blocks may have arrived. */
  run(awaitsFiles: boolean): BlockResult {
    const result = this.#result;
    try {
      this.#runRounds();
      if (this.#ran) result.digest = this.#session.digest = this.#scope.proof.finish(this.#session.digest);
      if (result.failures.length && !this.#session.subgraph.manifest.features.includes("nonFatalErrors")) {
        // As in graph-node, the head moves to the failing block, and only its proof is kept.
        return { ...result, dataSources: [], failures: result.failures.slice(0, 1) };
      }
      for (const failure of result.failures) failure.fatal = false;
      this.#settle();
      this.#runFiles(awaitsFiles);
      return result;
    } catch (error) {
      throw isSubgraphsFault(error) ? new BlockFailure(failureOf(error, this.#header)) : error;
    }
  }

  /** The sources that a round creates see the whole block in the next one. */
  #runRounds(): void {
    const { subgraph, registry } = this.#session;
    for (let round = 0, invocations = this.#batch.invocations(); invocations.length; round++) {
      if (round === MAX_ROUNDS) throw tooMany(`${MAX_ROUNDS} generations of data sources`);
      this.#runRound(invocations);
      if (!this.#created.length) return;
      const matcher = familyOf(subgraph).matcher(subgraph);
      const contracts = this.#admit((source) => {
        const instance = registry.add(source);
        if (instance) matcher.add(instance);
      }).filter(({ region }) => region === 0);
      const unscanned = contracts.filter((contract) => !this.#batch.isScanned(contract));
      if (unscanned.length) this.#batch.scan([...unscanned, ...this.#lookAhead.contracts(this.#batch, this.#scope)]);
      invocations = matcher.match(this.#batch.current!);
    }
  }

  #runRound(invocations: Invocation[]): void {
    const { failures } = this.#result;
    this.#ran = true;
    if (this.#session.declaresCalls) this.#batch.requestDeclared(invocations);
    let failuresBefore = failures.length;
    invocations.forEach((invocation, index) => {
      for (let interrupts = 0; !this.#attempt(invocation, interrupts < MAX_INTERRUPTS); interrupts++) {
        this.#lookAhead.fetch(this.#batch, this.#scope, invocations.slice(index));
      }
      if (!invocation.endsTrigger) return;
      this.#scope.proof.endTrigger(failures.length > failuresBefore);
      failuresBefore = failures.length;
    });
  }

  /** False means that the handler was interrupted, and has left no trace. */
  #attempt(invocation: Invocation, mayInterrupt: boolean): boolean {
    const { world, writes, proof, autoIds } = this.#scope;
    const host = new HandlerHost(this.#scope, invocation.source);
    const generatedIds = autoIds.count;
    world.shouldInterrupt = () => mayInterrupt && this.#lookAhead.isWorthTrying();
    proof.mark();
    try {
      runHandler(this.#session, this.#header, invocation, host);
    } catch (error) {
      writes.endHandler(false);
      if (error === INTERRUPT) {
        proof.rewind();
        autoIds.count = generatedIds;
        return false;
      }
      if (!isSubgraphsFault(error)) throw error;
      const failure = failureOf(error, this.#header, invocation);
      if (failureKind(error) === "unrecoverable") throw new BlockFailure(failure);
      this.#result.failures.push(failure);
      return true;
    }
    writes.endHandler(true);
    for (const creation of host.created) {
      if (creation.template.kind === "ethereum") this.#lookAhead.noteCreator(invocation);
      if (this.#created.push(creation) + this.#result.dataSources.length > MAX_SOURCES_PER_BLOCK) {
        throw tooMany(`${MAX_SOURCES_PER_BLOCK} data sources`);
      }
    }
    return true;
  }

  /** Turns the creations so far into data sources. `register` must add each to the registry. */
  #admit(register: (source: StoredDataSource) => void): StoredDataSource[] {
    const { registry, journal } = this.#session;
    const { dataSources } = this.#result;
    const first = dataSources.length;
    for (const creation of this.#created) {
      const source = registry.admit(creation, this.#header.number);
      if (typeof source === "string") journal.log({ level: "warning", text: source, block: this.#header.number });
      else register(dataSources[dataSources.push(source) - 1]!);
    }
    this.#created = [];
    return dataSources.slice(first);
  }

  #settle(): void {
    const session = this.#session;
    const settled = settleWrites(this.#scope.writes, {
      block: this.#header.number,
      region: 0,
      load: (table, ids) => session.load([[table, ids]]),
      needsRow: (table) => session.needsRow(table),
      wasSeen: (table, id) => this.#scope.world.wasSeen(table, id),
    });
    for (const { table, id, row, before } of settled) table.put(id, row, before);
    this.#result.changes = settled;
  }

  #runFiles(awaitsFiles: boolean): void {
    const session = this.#session;
    const { changes, dataSources, finishedFiles } = this.#result;
    let files = dataSources.filter(({ region }) => region > 0);
    for (let round = 0; files.length || (round === 0 && awaitsFiles); round++) {
      if (round === MAX_ROUNDS) throw tooMany(`${MAX_ROUNDS} generations of files`);
      for (const file of session.services.outside.arrivedFiles(files, round === 0 && awaitsFiles)) {
        const outcome = runFileHandler(session, this.#header, file);
        for (const change of outcome.changes) changes.push(change);
        this.#created = this.#created.concat(outcome.created);
        finishedFiles.push(file.source.region);
      }
      files = this.#admit((source) => session.registry.add(source));
    }
  }
}

function tooMany(what: string): IndexingError {
  return new IndexingError("unrecoverable", `one block may create at most ${what}`);
}
