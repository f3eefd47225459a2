import type { Queues } from "@sluice/platform";
import type { Deployment, Operation, PrismaClient } from "@sluice/prisma";
import { ending } from "./operation-rows.ts";

/** A job for an operation that is still waiting is queued at most this often. */
const REQUEUE_MS = 2000;

/** An operation and the worker that runs it. A write is skipped once the operation is no longer open and that worker's. */
export interface OperationClaim {
  id: number;
  workerId: number;
}

/** What becomes of a deployment when its operation is done. */
export type Conclusion = { restart: false } | { restart: true; shard?: string };

/** How workers take open operations, and record what comes of them. */
export class OperationClaims {
  readonly #db: PrismaClient;
  readonly #queues: Queues;

  constructor(db: PrismaClient, queues: Queues) {
    this.#db = db;
    this.#queues = queues;
  }

  /** Null if the operation has ended or another worker has it. */
  async take({ id, workerId }: OperationClaim): Promise<(Operation & { deployment: Deployment }) | null> {
    const free = { id, state: "open" as const, OR: [{ workerId: null }, { workerId }] };
    const { count } = await this.#db.operation.updateMany({ where: free, data: { workerId } });
    return count === 0 ? null : this.#db.operation.findUnique({ where: { id }, include: { deployment: true } });
  }

  async report(claim: OperationClaim, progress: number): Promise<"held" | "lost"> {
    const { count } = await this.#db.operation.updateMany({ where: { ...claim, state: "open" }, data: { progress } });
    return count === 0 ? "lost" : "held";
  }

  async finish(claim: OperationClaim, deploymentId: number, conclusion: Conclusion): Promise<void> {
    const data = { state: "done", progress: 1, error: null, ...ending() } as const;
    await this.#db.$transaction(async (db) => {
      const { count } = await db.operation.updateMany({ where: { ...claim, state: "open" }, data });
      if (count === 0 || !conclusion.restart) return;
      if (conclusion.shard)
        await db.deployment.update({ where: { id: deploymentId }, data: { shard: conclusion.shard } });
      await db.lease.deleteMany({ where: { deploymentId } });
    });
  }

  async fail(claim: OperationClaim, error: string): Promise<void> {
    await this.#db.operation.updateMany({
      where: { ...claim, state: "open" },
      data: { state: "failed", error, ...ending() },
    });
  }

  /** Leaves the operation open for the next try. */
  async release(claim: OperationClaim, error: string | null): Promise<void> {
    await this.#db.operation.updateMany({ where: { ...claim, state: "open" }, data: { workerId: null, error } });
  }

  /** Queues each open operation that nobody is running, so that neither a dead worker nor a lost queue loses one. */
  async queueWaiting(workerId: number, running: Iterable<number>): Promise<void> {
    await this.#db.operation.updateMany({ where: { workerId, id: { notIn: [...running] } }, data: { workerId: null } });
    const waiting = await this.#db.operation.findMany({
      where: { openFor: { not: null }, workerId: null },
      select: { id: true },
    });
    for (const { id } of waiting) {
      await this.#queues
        .queue("operation")
        .add("operation", { operationId: id }, { deduplication: { id: `${id}`, ttl: REQUEUE_MS } });
    }
  }
}
