import { setTimeout as sleep } from "node:timers/promises";
import type { Chain, ChainBlock, ChainStep, ChainWatch, ScanRequest } from "@sluice/chain";
import { IndexingError, type BlockHeader, type SubgraphDataSource } from "@sluice/subgraph";
import { EntityShape } from "../entities/entity-shape.ts";
import type { SourceDeployment } from "./indexer-options.ts";
import type { SourceEntities } from "../triggers/subgraph-triggers.ts";

const TARGET_ENTITIES = 4000;
const MAX_SPAN = 100_000;
const POLL_MS = 100;
/** How long a run waits for a source subgraph to catch up. After that it fails as transient, and is tried again. */
const PATIENCE_MS = 2000;

/** The blocks of a subgraph whose data sources are other subgraphs: the chain, as far as they have all indexed it. */
export class SourceSubgraphWatch implements ChainWatch<SourceEntities> {
  readonly #chain: Chain;
  readonly #sources: { definition: SubgraphDataSource; deployment: SourceDeployment }[];
  #span = 100;

  constructor(chain: Chain, definitions: SubgraphDataSource[], deployments: Map<string, SourceDeployment> | undefined) {
    this.#chain = chain;
    this.#sources = definitions.map((definition) => {
      const deployment = deployments?.get(definition.deployment);
      if (!deployment)
        throw new IndexingError("transient", `the source subgraph ${definition.deployment} is not deployed`);
      return { definition, deployment };
    });
  }

  add(): void {
    throw new IndexingError(
      "unrecoverable",
      "a subgraph whose sources are subgraphs cannot create contract data sources",
    );
  }

  rescan(): Promise<ChainBlock<SourceEntities>[]> {
    return Promise.resolve([]);
  }

  async *scan({ after, from, to, signal }: ScanRequest): AsyncGenerator<ChainStep<SourceEntities>> {
    for (let waitingSince = performance.now(); ;) {
      const head = await this.#chain.head();
      if (after && after.number <= head.number && !(await this.#isOnChain(after))) return yield { kind: "diverged" };
      const end = Math.min(head.number, to ?? Infinity);
      if (from > end) return;

      const states = await this.#states();
      const reached = await Promise.all(
        states.map(async (state) => (state.head && (await this.#isOnChain(state.head)) ? state.head.number : -1)),
      );
      const slowest = Math.min(...reached);
      const last = slowest >= from && (await this.#chain.header(Math.min(slowest, end, from + this.#span - 1)));
      const blocks = last && (await this.#read(from, last.number));
      const unmoved = blocks && (await this.#states()).every(({ reverts }, i) => reverts === states[i]!.reverts);
      const heads = [after, ...states.map((state) => state.head)].filter((block) => block !== null);
      if (last && unmoved && (await Promise.all(heads.map((block) => this.#isOnChain(block)))).every(Boolean)) {
        yield { kind: "blocks", from, last, blocks, cursor: null, sourceCount: this.#sources.length };
        after = last;
        from = last.number + 1;
        waitingSince = performance.now();
      } else if (performance.now() - waitingSince > PATIENCE_MS) {
        const { deployment } = this.#sources[reached.indexOf(slowest)]!.definition;
        throw new IndexingError("transient", `waiting for the source subgraph ${deployment} to reach block ${from}`);
      } else await sleep(POLL_MS, undefined, { signal });
    }
  }

  async #read(from: number, to: number): Promise<ChainBlock<SourceEntities>[]> {
    const blocks = new Map<number, ChainBlock<SourceEntities>>();
    let count = 0;
    for (const { definition, deployment } of this.#sources) {
      const { schema } = deployment;
      const shapes = new Map(
        definition.handlers.map(({ entity }) => [entity, new EntityShape(schema.entities.get(entity)!, schema)]),
      );
      for (const { type, block, row } of await deployment.createdBetween([...shapes.keys()], from, to)) {
        if (!blocks.has(block)) {
          const stored = await deployment.blockAtOrBefore(block);
          const header = stored?.number === block ? stored : await this.#chain.header(block);
          if (!header) throw new IndexingError("reorg", `block ${block} has left the chain`);
          blocks.set(block, { header, data: [] });
        }
        const shape = shapes.get(type)!;
        const entity = shape.toData(row);
        blocks.get(block)!.data.push({ deployment: definition.deployment, type, entity });
        count++;
      }
    }
    const span = to - from + 1;
    this.#span = Math.min(Math.ceil((span * TARGET_ENTITIES) / (count + 1)), Math.max(this.#span, 4 * span), MAX_SPAN);
    return [...blocks.values()].sort((a, b) => a.header.number - b.header.number);
  }

  #states(): Promise<Awaited<ReturnType<SourceDeployment["state"]>>[]> {
    return Promise.all(this.#sources.map(({ deployment }) => deployment.state()));
  }

  async #isOnChain({ number, hash }: BlockHeader): Promise<boolean> {
    return (await this.#chain.header(number))?.hash === hash;
  }
}
