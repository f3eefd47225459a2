import type { HealthReading, MonthlyLimit, RuleSources, WatchedDeployment } from "@sluice/notify";
import type { Database } from "@sluice/prisma";
import { isBehind, type Health } from "../monitoring/health.ts";
import type { Statuses } from "../monitoring/statuses.ts";
import { limitsOf, monthOf } from "../tenancy/plan-limits.ts";

/** Answers the questions of conditions from the control database. */
export class ControlSources implements RuleSources {
  readonly #db: Database;
  readonly #statuses: Statuses;

  constructor(db: Database, statuses: Statuses) {
    this.#db = db;
    this.#statuses = statuses;
  }

  currentDeployment(tenantId: string, name: string): Promise<WatchedDeployment | null> {
    return this.#db.deployment.findFirst({
      where: { tenantId, versions: { some: { currentOf: { tenantId, name } } } },
    });
  }

  async health(deploymentId: number): Promise<Health | null> {
    return (await this.#statuses.of([deploymentId]))[0]?.health ?? null;
  }

  async pastHealth(deploymentId: number): Promise<(HealthReading & { at: Date })[]> {
    const { syncedAt } = (await this.#db.deployment.findUnique({ where: { id: deploymentId } })) ?? {};
    if (!syncedAt) return [];
    const samples = await this.#db.deploymentSample.findMany({
      where: { deploymentId, at: { gt: syncedAt } },
      orderBy: { at: "asc" },
    });
    return samples.map((sample) => ({ ...sample, cause: null, state: isBehind(sample) ? "behind" : "synced" }));
  }

  /** A plan with no limit on queries is held to those that it includes. */
  async allowance(tenantId: string, limit: MonthlyLimit): Promise<number | null> {
    const tenant = await this.#db.tenant.findUniqueOrThrow({ where: { id: tenantId }, include: { plan: true } });
    const included = limit === "queries" && tenant.plan.includedQueries > 0 ? tenant.plan.includedQueries : null;
    return limitsOf(tenant)[limit] ?? included;
  }

  async usedThisMonth(tenantId: string, limit: MonthlyLimit): Promise<number> {
    const where = { tenantId, month: monthOf() };
    if (limit === "deliveries") return (await this.#db.monthlyDeliveries.findFirst({ where }))?.deliveries ?? 0;
    return Number((await this.#db.monthlyUsage.aggregate({ where, _sum: { queries: true } }))._sum.queries);
  }

  async queriesByHour(tenantId: string): Promise<{ hour: Date; queries: number }[]> {
    const where = { tenantId, hour: { gte: new Date(`${monthOf()}-01T00:00Z`) } };
    const hours = await this.#db.queryUsage.groupBy({
      by: "hour",
      where,
      _sum: { queries: true },
      orderBy: { hour: "asc" },
    });
    return hours.map(({ hour, _sum }) => ({ hour, queries: _sum.queries ?? 0 }));
  }
}
