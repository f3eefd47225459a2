import type { Deployment } from "@sluice/prisma";
import { assertAllowedEach } from "../life-cycle/deployment-rules.ts";
import type { LifeCycle } from "../life-cycle/life-cycle.ts";
import { namesUsing } from "../life-cycle/state.ts";
import { readTenantState } from "../life-cycle/tenant-rows.ts";
import type { Health } from "../monitoring/health.ts";
import type { Statuses } from "../monitoring/statuses.ts";
import { paging, type Page, type PageQuery } from "../paging.ts";
import { Refusal } from "../refusal.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";

export interface DeploymentDetails extends Deployment {
  health: Pick<Health, "state" | "cause">;
  /** Every name that a change to it reaches. */
  subgraphs: string[];
}

/** A tenant's deployments, each of which may be a version of several names. */
export class Deployments {
  readonly #scope: TenantScope;
  readonly #lifeCycle: LifeCycle;
  readonly #statuses: Statuses;

  constructor(scope: TenantScope, lifeCycle: LifeCycle, statuses: Statuses) {
    this.#scope = scope;
    this.#lifeCycle = lifeCycle;
    this.#statuses = statuses;
  }

  async list(query: PageQuery): Promise<Page<DeploymentDetails>> {
    const { db, tenantId } = this.#scope;
    const page = await db.deployment.findMany({
      where: { tenantId },
      select: { id: true },
      orderBy: { id: "desc" },
      ...paging(query),
    });
    const items = await this.#describe(page.map(({ id }) => id));
    return { items: items.reverse(), total: await db.deployment.count({ where: { tenantId } }) };
  }

  async get(hash: string): Promise<DeploymentDetails> {
    const [details] = await this.#describe([(await findDeployment(this.#scope, hash)).id]);
    if (!details) throw new Refusal("not_found", `deployment not found: ${hash}`);
    return details;
  }

  /** Refuses a key that is limited to some names, unless these are all the names that use the deployment. */
  async assertWithinKey(hash: string): Promise<void> {
    const { db, tenant, allowedSubgraphs } = this.#scope;
    assertAllowedEach(allowedSubgraphs, namesUsing(await readTenantState(db, tenant), hash));
  }

  /** Gives the names that are affected. */
  async setPaused(hash: string, paused: boolean): Promise<string[]> {
    return (await this.#lifeCycle.run({ kind: paused ? "pause" : "resume", hash })).affected ?? [];
  }

  /** Ending the lease makes a worker claim the deployment anew, which retries a failed block. */
  async restart(hash: string): Promise<void> {
    const where = { deployment: { tenantId: this.#scope.tenantId, hash } };
    await this.#lifeCycle.run({ kind: "restart", hash }, (db) => db.lease.deleteMany({ where }));
  }

  /** Drops an unused deployment without waiting for the grace period. */
  async remove(hash: string): Promise<void> {
    await this.#lifeCycle.run({ kind: "drop", hash, unusedBy: Infinity });
  }

  async #describe(ids: number[]): Promise<DeploymentDetails[]> {
    const { db, tenant } = this.#scope;
    const [state, statuses] = await Promise.all([readTenantState(db, tenant), this.#statuses.of(ids)]);
    return statuses.map(({ deployment, health }) => ({
      ...deployment,
      health,
      subgraphs: namesUsing(state, deployment.hash),
    }));
  }
}

export async function findDeployment({ db, tenantId }: TenantScope, hash: string): Promise<Deployment> {
  const deployment = await db.deployment.findUnique({ where: { tenantId_hash: { tenantId, hash } } });
  if (!deployment) throw new Refusal("not_found", `deployment not found: ${hash}`);
  return deployment;
}
