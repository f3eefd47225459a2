import type { BlockBatch, BlockSpan, ChainBlock, ChainSource, ChainStep, ChainWatch, ScanRequest } from "@sluice/chain";
import type { Subgraph } from "@sluice/subgraph";
import type { BatchRequest } from "../protocol/step.ts";
import type { Contract } from "../protocol/requests.ts";
import type { IndexerOptions } from "./indexer-options.ts";
import { contractOf } from "../triggers/source-registry.ts";
import { SourceSubgraphWatch } from "./source-subgraphs.ts";

/** A deployment's blocks, for a set of data sources that grows while blocks are fetched ahead. */
export class BlockFeed {
  /** The lowest start block. */
  readonly start: number;
  /** The last block that any data source wants, or null. */
  readonly end: number | null;
  readonly #subgraph: Subgraph;
  readonly #sources: ChainSource[];
  readonly #watch: ChainWatch;

  constructor({ subgraph, chain, sourceDeployments }: IndexerOptions, contracts: Contract[]) {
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
      : chain.watch([...this.#sources]);
    this.add(contracts);
  }

  add(contracts: Contract[]): void {
    if (!contracts.length) return;
    const sources = this.#sourcesOf(contracts);
    for (const source of sources) this.#sources.push(source);
    this.#watch.add(sources);
  }

  scan({ after, cursor, signal }: Pick<ScanRequest, "after" | "cursor" | "signal">): AsyncIterator<ChainStep> {
    const from = after ? after.number + 1 : this.start;
    return this.#watch.scan({ after, from, to: this.end, cursor, signal })[Symbol.asyncIterator]();
  }

  rescan(contracts: Contract[], span: BlockSpan, signal: AbortSignal): Promise<ChainBlock[]> {
    return this.#watch.rescan(this.#sourcesOf(contracts), span, signal);
  }

  /** Adds what the batch holds for the sources that were created after it was fetched. */
  async complete(batch: BlockBatch, signal: AbortSignal): Promise<BatchRequest> {
    const span = { from: batch.from, last: batch.last };
    const later = this.#sources.slice(batch.sourceCount);
    const scans = [batch.json ?? batch.blocks, later.length ? await this.#watch.rescan(later, span, signal) : []];
    return { ...span, scans: scans.filter((scan) => scan.length) };
  }

  #sourcesOf(contracts: Contract[]): ChainSource[] {
    const { templates } = this.#subgraph.manifest;
    return contracts.flatMap((contract) => {
      const template = templates.find(({ name }) => name === contract.template);
      return template?.kind === "ethereum" ? [contractOf(template, contract)] : [];
    });
  }
}
