import type { SubgraphCache } from "@sluice/platform";
import type { Database } from "@sluice/prisma";
import { LRUCache } from "lru-cache";
import type { DeploymentStatus, Statuses } from "../monitoring/statuses.ts";
import type { IndexingFacts } from "./can-serve.ts";

/** For this long, a deployment that reaches the chain's head of an earlier look counts as being at the head. */
const RECENT_MS = 5000;

/** Reads from shards and chains whether deployments could serve. */
export class Inspector {
  /** By deployment id. */
  readonly #recentChainHeads = new LRUCache<number, number>({ max: 10_000, ttl: RECENT_MS });
  readonly #statuses: Statuses;
  readonly #subgraphs: SubgraphCache;

  constructor(statuses: Statuses, subgraphs: SubgraphCache) {
    this.#statuses = statuses;
    this.#subgraphs = subgraphs;
  }

  /** By hash. It reads through `db`, so that a transaction does not wait for a second connection. */
  async factsOf(db: Database, tenantId: string, hashes: string[]): Promise<Map<string, IndexingFacts>> {
    const facts = new Map<string, IndexingFacts>();
    if (hashes.length === 0) return facts;
    for (const status of await this.#statuses.matching({ tenantId, hash: { in: hashes } }, db)) {
      const found = await this.factsFrom(status);
      if (found) facts.set(status.deployment.hash, found);
    }
    return facts;
  }

  async factsFrom({ deployment, stored, chainHead, finished }: DeploymentStatus): Promise<IndexingFacts | undefined> {
    if (!stored) return undefined;
    const head = stored.head?.number ?? null;
    const recentChainHead = this.#recentChainHeads.get(deployment.id) ?? null;
    if (recentChainHead === null && chainHead && deployment.syncedAt)
      this.#recentChainHeads.set(deployment.id, chainHead.number);
    return {
      head,
      startBlock: stored.startBlock,
      chainHead: chainHead?.number ?? null,
      recentChainHead,
      reachedHead: stored.synced,
      finished: finished && head !== null && (await this.#isPastEveryEnd(deployment.hash, head)),
      failed: stored.fatalError !== null,
      skippedErrors: stored.fatalError === null && stored.firstErrorBlock !== null,
    };
  }

  /** A worker's report that a deployment has finished outlives a rewind by a moment, so the head is checked too. */
  async #isPastEveryEnd(hash: string, head: number): Promise<boolean> {
    const { dataSources } = (await this.#subgraphs.get(hash)).manifest;
    return dataSources.every(({ endBlock }) => head >= (endBlock ?? Infinity));
  }
}
