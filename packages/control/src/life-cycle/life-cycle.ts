import type { Database } from "@sluice/prisma";
import type { WorkerQueue } from "../cluster/worker-queue.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import { carryOut, lockLifeCycle } from "./carry-out.ts";
import type { Command } from "./commands.ts";
import type { Decision } from "./decide.ts";
import type { Inspector } from "./inspector.ts";

/** Carries out one tenant's commands, from whichever protocol they come, and tells the workers. */
export class LifeCycle {
  readonly #scope: TenantScope;
  readonly #inspector: Inspector;
  readonly #workers: WorkerQueue;

  constructor(scope: TenantScope, inspector: Inspector, workers: WorkerQueue) {
    this.#scope = scope;
    this.#inspector = inspector;
    this.#workers = workers;
  }

  /** `andThen` makes further writes in the command's transaction. Its result is added to the decision. */
  async run<More extends object = object>(
    command: Command | ((db: Database) => Promise<Command>),
    andThen?: (db: Database) => Promise<More>,
  ): Promise<Decision & More> {
    const { tenant, allowedSubgraphs } = this.#scope;
    const decision = await this.#scope.change(async (db, details) => {
      await lockLifeCycle(db, tenant.id);
      const given = typeof command === "function" ? await command(db) : command;
      const decided = await carryOut(db, tenant, given, { inspector: this.#inspector, allowedSubgraphs });
      if (decided.affected) details.subgraphs = decided.affected;
      // The request may have named the version by its id, or not at all.
      if (decided.version) details.label = decided.version.label;
      return Object.assign(decided, await andThen?.(db));
    });
    this.#workers.wake();
    return decision;
  }
}
