import { storedTimings, type Timings } from "@sluice/platform";
import type { Deployment, Subgraph, Version } from "@sluice/prisma";
import type { Pool } from "pg";
import { containing, paging, type Page, type SearchQuery } from "../paging.ts";
import { Refusal } from "../refusal.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import { readHistory, type History } from "./history.ts";
import type { DeploymentStatus, Statuses } from "./statuses.ts";

const DAY_MS = 86_400_000;

export interface ServingVersion {
  label: string;
  status: DeploymentStatus;
}

export interface OverviewRow extends Subgraph {
  current: ServingVersion | null;
  pending: ServingVersion | null;
  /** In the last 24 hours. */
  queries: number;
}

/** How a tenant's subgraphs fare. `version` is a reference as `findVersion` reads it; by default, the current one. */
export class Monitoring {
  readonly #scope: TenantScope;
  readonly #statuses: Statuses;
  readonly #pool: Pool;

  constructor(scope: TenantScope, statuses: Statuses, pool: Pool) {
    this.#scope = scope;
    this.#statuses = statuses;
    this.#pool = pool;
  }

  async deployment(name: string, version: string | undefined): Promise<Deployment> {
    const { db, tenantId } = this.#scope;
    const id = /^id:(\d{1,9})$/.exec(version ?? "")?.[1];
    const choices = version
      ? [
          ...(id ? [{ id: Number(id) }] : []),
          { tags: { some: { name: version } } },
          { label: version },
          { hash: version },
        ]
      : [{ currentOf: { isNot: null } }];
    for (const choice of choices) {
      const found = await db.version.findFirst({
        where: { subgraph: { tenantId, name }, deploymentId: { not: null }, ...choice },
        orderBy: { id: "desc" },
        include: { deployment: true },
      });
      if (found?.deployment) return found.deployment;
    }
    throw new Refusal("not_found", `There is no deployed version of "${version ? `${name}@${version}` : name}"`);
  }

  async status(name: string, version: string | undefined): Promise<DeploymentStatus> {
    const { id, hash } = await this.deployment(name, version);
    const [status] = await this.#statuses.of([id]);
    if (!status) throw new Refusal("not_found", `The deployment ${hash} has been removed`);
    return status;
  }

  async history(name: string, version: string | undefined, hours: number): Promise<History> {
    return readHistory(this.#pool, await this.deployment(name, version), hours);
  }

  async timings({ id }: Deployment): Promise<Timings> {
    const { db, tenantId } = this.#scope;
    return storedTimings((await db.deploymentReport.findFirst({ where: { deployment: { id, tenantId } } }))?.timings);
  }

  async overview({ search, ...page }: SearchQuery): Promise<Page<OverviewRow>> {
    const { db, tenantId } = this.#scope;
    const where = { tenantId, name: containing(search) };
    const include = { currentVersion: true, pendingVersion: true };
    const subgraphs = await db.subgraph.findMany({ where, include, orderBy: { name: "asc" }, ...paging(page) });
    const versions = subgraphs.flatMap(({ currentVersion, pendingVersion }) => [currentVersion, pendingVersion]);
    const [total, statuses, usage] = await Promise.all([
      db.subgraph.count({ where }),
      this.#statuses.of(versions.flatMap((version) => version?.deploymentId ?? [])),
      db.queryUsage.groupBy({
        by: "subgraph",
        where: { tenantId, hour: { gt: new Date(Date.now() - DAY_MS) } },
        _sum: { queries: true },
      }),
    ]);
    const withStatus = (version: Version | null): ServingVersion | null => {
      const status = statuses.find(({ deployment }) => deployment.id === version?.deploymentId);
      return version && status ? { label: version.label, status } : null;
    };
    const items = subgraphs.map((subgraph) => ({
      ...subgraph,
      current: withStatus(subgraph.currentVersion),
      pending: withStatus(subgraph.pendingVersion),
      queries: usage.find((row) => row.subgraph === subgraph.name)?._sum.queries ?? 0,
    }));
    return { items, total };
  }
}
