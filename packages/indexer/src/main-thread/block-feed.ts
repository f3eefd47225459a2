import type { BlockBatch, BlockSpan, ChainBlock, ChainSource, ChainStep, ChainWatch, ScanRequest } from "@sluice/chain";
import type { Detail, DetailRequest, Prefetch } from "@sluice/chain";
import { IndexingError, type Subgraph } from "@sluice/subgraph";
import type { Contract } from "../protocol/requests.ts";
import type { BatchRequest } from "../protocol/step.ts";
import { contractOf } from "../triggers/source-registry.ts";
import type { IndexerOptions } from "./indexer-options.ts";
import { OpenScan } from "./open-scan.ts";
import { SourceSubgraphWatch } from "./source-subgraphs.ts";

type FeedOptions = Pick<IndexerOptions, "subgraph" | "chain" | "bill" | "lean" | "sourceDeployments">;

/** A batch that has created no contract after this long may create none, and the next should not wait for its end. */
const CREATION_PATIENCE_MS = 100;
/** After a batch that created more than this, the next is sure to create some, however long it takes to find them. */
const FEW_CONTRACTS = 20;

/** What a batch holds for data sources that its own fetch did not know of. */
interface EarlyRescan {
  batch: BlockBatch;
  /** The `keyOf` each of those sources. */
  covered: Set<string>;
  blocks: ChainBlock[];
}

/**
 * A deployment's blocks, for a set of data sources that grows while blocks are fetched ahead. A batch that was
 * fetched before a source existed is scanned again for it, if possible while the batch before is running.
 */
export class BlockFeed {
  /** The lowest start block. */
  readonly start: number;
  /** The last block that any data source wants, or null. */
  readonly end: number | null;
  readonly #subgraph: Subgraph;
  readonly #sources: ChainSource[];
  readonly #watch: ChainWatch;
  #scan: OpenScan | null = null;
  /** The rescan of the next batch, once it has begun. It gives null if there is nothing to add, or if it fails. */
  #early: Promise<EarlyRescan | null> | null = null;
  /** The sources for which the running batch has asked for a rescan. */
  #expected: ChainSource[] = [];
  /** Ends the wait for the running batch to create contracts. */
  #patience: NodeJS.Timeout | undefined;
  readonly #prefetch: Prefetch = {};
  /** Settles when the last request for details has. */
  #detailsFetched: Promise<unknown> = Promise.resolve();

  constructor({ subgraph, chain, bill, lean = true, sourceDeployments }: FeedOptions, contracts: Contract[]) {
    const { dataSources } = subgraph.manifest;
    this.#subgraph = subgraph;
    this.start = Math.min(...dataSources.map(({ startBlock }) => startBlock));
    const end = Math.max(...dataSources.map(({ endBlock }) => endBlock ?? Infinity));
    this.end = end === Infinity ? null : end;
    this.#sources = dataSources.map((definition) => ({
      definition,
      address: definition.kind === "ethereum" ? definition.address : null,
      startBlock: definition.startBlock,
    }));
    const subgraphs = dataSources.filter((source) => source.kind === "subgraph");
    this.#watch = subgraphs.length
      ? new SourceSubgraphWatch(chain, subgraphs, sourceDeployments)
      : chain.watch([...this.#sources], { bill, lean });
    this.add(contracts);
  }

  add(contracts: Contract[]): void {
    if (!contracts.length) return;
    const sources = this.#sourcesOf(contracts);
    for (const source of sources) this.#sources.push(source);
    this.#watch.add(sources);
  }

  /** Begins to fetch the blocks after `after`. `head` is the number of a block that the chain is known to have. */
  open({ after, cursor, signal }: Pick<ScanRequest, "after" | "cursor" | "signal">, head: number): OpenScan {
    const from = after ? after.number + 1 : this.start;
    this.#scan = new OpenScan(this.#watch, { after, from, to: this.end, cursor, signal }, head);
    this.#early = null;
    return this.#scan;
  }

  /** Fetches one block, for a replay. */
  async only(number: number, signal: AbortSignal): Promise<BatchRequest> {
    this.#scan = new OpenScan(this.#watch, { after: null, from: number, to: number, cursor: null, signal }, number);
    const batch = await this.#scan.next();
    if (batch?.kind !== "blocks") throw new IndexingError("transient", `The chain does not have block ${number}`);
    return this.complete(batch, signal);
  }

  /** Answers a mapping thread whose running batch has created these contracts, or probably will. */
  rescan(contracts: Contract[], span: BlockSpan, signal: AbortSignal): Promise<ChainBlock[]> {
    const sources = this.#sourcesOf(contracts);
    const blocks = this.#watch.rescan(sources, span, signal);
    this.#expected = this.#expected.concat(sources);
    // The running batch goes first: its handlers are waiting.
    this.#rescanNext(signal, blocks);
    return blocks;
  }

  /** Only an EVM watch gives lean blocks, so only that is asked. */
  details(wanted: DetailRequest[], signal: AbortSignal): Promise<Detail[]> {
    const details = this.#watch.details!(wanted, signal);
    this.#detailsFetched = details.catch(() => {});
    return details;
  }

  /** Has this part fetched with every trigger from the next batch on, or with a null `cause` no longer. */
  prefetch(part: DetailRequest["part"], cause: string | null, signal: AbortSignal): void {
    const isNew = cause !== null && !this.#prefetch[part];
    if (cause === null) delete this.#prefetch[part];
    else this.#prefetch[part] = cause;
    const watch = this.#watch.prefetch?.({ ...this.#prefetch });
    if (!isNew || !(watch?.hasFetchedAhead || this.#early)) return;
    // What was fetched or rescanned ahead lacks the part, and would keep its handlers waiting for it.
    if (watch?.hasFetchedAhead) this.#scan!.restart();
    this.#early = null;
    // The running batch's details go first: its handlers are waiting for them.
    this.#rescanNext(signal, this.#detailsFetched);
  }

  /** Adds what the batch holds for the sources that were created after it was fetched. */
  async complete(batch: BlockBatch, signal: AbortSignal): Promise<BatchRequest> {
    clearTimeout(this.#patience);
    const span = { from: batch.from, last: batch.last };
    const begun = await this.#early;
    const early = begun?.batch === batch ? begun : null;
    const later = this.#sources.slice(batch.sourceCount).filter((source) => !early?.covered.has(keyOf(source)));
    const rest = later.length ? await this.#watch.rescan(later, span, signal) : [];
    this.#early = null;
    // While batches create contracts, the next batch's rescan waits for this one's, so that one request serves both.
    const created = this.#expected.length;
    this.#expected = [];
    const rescanNext = (): void => void (signal.aborted || this.#rescanNext(signal));
    if (created === 0 && this.#sources.length > batch.sourceCount) rescanNext();
    if (created > 0 && created <= FEW_CONTRACTS) this.#patience = setTimeout(rescanNext, CREATION_PATIENCE_MS).unref();
    return { ...span, scans: [batch.lines ?? batch.blocks, early?.blocks ?? [], rest].filter((scan) => scan.length) };
  }

  /** Begins the rescan of the next batch, unless that has begun. */
  #rescanNext(signal: AbortSignal, after: Promise<unknown> = Promise.resolve()): void {
    const scan = this.#scan!;
    const rescan = async (batch: ChainStep | undefined): Promise<EarlyRescan | null> => {
      if (batch?.kind !== "blocks") return null;
      const sources = [...this.#sources.slice(batch.sourceCount), ...this.#expected];
      const byKey = new Map(sources.map((source) => [keyOf(source), source]));
      if (!byKey.size) return null;
      const blocks = await this.#watch.rescan([...byKey.values()], batch, signal);
      return { batch, covered: new Set(byKey.keys()), blocks };
    };
    // After a failure, `complete` tries again and reports it.
    this.#early ??= after
      .then(() => scan.peek())
      .then(rescan)
      .catch(() => null);
  }

  #sourcesOf(contracts: Contract[]): ChainSource[] {
    const { templates } = this.#subgraph.manifest;
    return contracts.flatMap((contract) => {
      const template = templates.find(({ name }) => name === contract.template);
      return template?.kind === "ethereum" ? [contractOf(template, contract)] : [];
    });
  }
}

function keyOf({ definition, address, startBlock }: ChainSource): string {
  return `${definition.name} ${address} ${startBlock}`;
}
