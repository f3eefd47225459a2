import { QUEUE_NAMES, within, type Queues } from "@sluice/platform";
import type { Database, Operation, Worker } from "@sluice/prisma";
import type { Shard, Shards } from "@sluice/store";
import { REPORT_LIFE_MS, type HealthState } from "../monitoring/health.ts";
import type { DeploymentStatus, Statuses } from "../monitoring/statuses.ts";
import type { Page, PageQuery } from "../paging.ts";

const ANSWER_MS = 3000;
const WORST_FIRST = ["failed", "stalled", "unhealthy", "behind", "syncing", "paused", "synced"];

export interface PlacedDeployment extends DeploymentStatus {
  subgraphs: string[];
  /** A move to another shard that is under way. */
  move: Operation | null;
}

export interface SystemReport {
  workers: (Worker & { deployments: number })[];
  /** `jobs` is null if the queue cannot be reached. */
  queues: { name: string; jobs: Record<string, number> | null }[];
  /** `bytes` is null if the shard cannot be reached. */
  shards: { name: string; deployments: number; bytes: number | null }[];
}

/** The installation as platform admins see it: every tenant's deployments, and the workers, queues and shards. */
export class System {
  readonly #db: Database;
  readonly #statuses: Statuses;
  readonly #queues: Queues;
  readonly #shards: Shards;

  constructor(db: Database, statuses: Statuses, queues: Queues, shards: Shards) {
    this.#db = db;
    this.#statuses = statuses;
    this.#queues = queues;
    this.#shards = shards;
  }

  /** Those in use, the least healthy first. */
  async deployments({ state, offset, limit }: PageQuery & { state?: HealthState }): Promise<Page<PlacedDeployment>> {
    const all = (await this.#statuses.matching({ unusedSince: null }))
      .filter(({ health }) => !state || health.state === state)
      .sort(({ health: a }, { health: b }) => {
        return WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state) || (b.lagBlocks ?? 0) - (a.lagBlocks ?? 0);
      });
    const page = all.slice(offset, offset + limit);
    const versions = await this.#db.version.findMany({
      where: { deploymentId: { in: page.map(({ deployment }) => deployment.id) } },
      select: { deploymentId: true, subgraph: { select: { name: true } } },
    });
    const moves = await this.#db.operation.findMany({ where: { kind: "move", state: "open" } });
    const items = page.map((status) => {
      const { id } = status.deployment;
      const names = versions.flatMap(({ deploymentId, subgraph }) => (deploymentId === id ? subgraph.name : []));
      const move = moves.find(({ deploymentId }) => deploymentId === id) ?? null;
      return { ...status, move, subgraphs: [...new Set(names)] };
    });
    return { items, total: all.length };
  }

  async report(): Promise<SystemReport> {
    const placed = await this.#db.deployment.groupBy({ by: "shard", _count: true });
    const describeQueue = async (name: (typeof QUEUE_NAMES)[number]): Promise<SystemReport["queues"][number]> => {
      const request = this.#queues.queue(name).getJobCounts("waiting", "prioritized", "active", "delayed");
      const counts = await within(ANSWER_MS, request).catch(() => null);
      return { name, jobs: counts && { ...counts, waiting: (counts.waiting ?? 0) + (counts.prioritized ?? 0) } };
    };
    const describeShard = async ({ name, pool }: Shard): Promise<SystemReport["shards"][number]> => {
      const request = pool.query<{ bytes: number }>("select pg_database_size(current_database())::float8 as bytes");
      const bytes = (await within(ANSWER_MS, request).catch(() => null))?.rows[0]?.bytes ?? null;
      return { name, bytes, deployments: placed.find(({ shard }) => shard === name)?._count ?? 0 };
    };
    const workers = await this.#db.worker.findMany({
      where: { seenAt: { gt: new Date(Date.now() - REPORT_LIFE_MS) } },
      include: { _count: { select: { leases: true } } },
      orderBy: { id: "asc" },
    });
    return {
      workers: workers.map((worker) => ({ ...worker, deployments: worker._count.leases })),
      queues: await Promise.all(QUEUE_NAMES.map(describeQueue)),
      shards: await Promise.all(this.#shards.all.map(describeShard)),
    };
  }
}
