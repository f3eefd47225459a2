import type { Database, Plan } from "@sluice/prisma";
import type { PlanLimits } from "../tenancy/plan-limits.ts";

export type PlanTerms = Omit<Plan, "id" | "limits"> & { limits: PlanLimits };

export class Plans {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Those that tenants can choose themselves. */
  listed(): Promise<Plan[]> {
    return this.#db.plan.findMany({ where: { listed: true }, orderBy: { baseCents: "asc" } });
  }

  all(): Promise<Plan[]> {
    return this.#db.plan.findMany({ orderBy: [{ baseCents: "asc" }, { id: "asc" }] });
  }

  save(id: string, terms: PlanTerms): Promise<Plan> {
    return this.#db.plan.upsert({ where: { id }, update: terms, create: { id, ...terms } });
  }
}
