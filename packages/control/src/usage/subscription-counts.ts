import { randomUUID } from "node:crypto";
import { periodically, type Logger, type Periodic } from "@sluice/platform";
import type { PrismaClient } from "@sluice/prisma";
import { Refusal } from "../refusal.ts";
import type { PlanLimits } from "../tenancy/plan-limits.ts";

const MAX_SUBSCRIPTIONS_PER_PROCESS = 50_000;
const REPORT_MS = 1000;
/** The subscriptions of a process that has not reported for this long have died with it. */
const EXPIRY_MS = 10_000;

/** Holds each tenant to its plan's number of open subscriptions. Processes learn of each other's within a second. */
export class SubscriptionCounts {
  readonly #process = randomUUID();
  readonly #here = new Map<string, number>();
  readonly #elsewhere = new Map<string, Promise<number>>();
  #total = 0;
  #reported = false;
  #reporter: Periodic | undefined;

  readonly #db: PrismaClient;
  readonly #log: Logger;

  constructor(db: PrismaClient, log: Logger) {
    this.#db = db;
    this.#log = log;
  }

  start(): void {
    this.#reporter = periodically("Reporting subscriptions", REPORT_MS, this.#log, () => this.#report());
  }

  async stop(): Promise<void> {
    await this.#reporter?.stop();
    await this.#report().catch(() => {});
  }

  async open({ id, limits }: { id: string; limits: PlanLimits }): Promise<void> {
    const limit = limits.subscriptions ?? Infinity;
    const elsewhere = limit === Infinity ? 0 : await this.#countElsewhere(id);
    const here = this.#here.get(id) ?? 0;
    if (here + elsewhere >= limit) {
      throw new Refusal("quota_exceeded", `The plan allows ${limit} open subscriptions. A larger plan allows more.`);
    }
    if (this.#total >= MAX_SUBSCRIPTIONS_PER_PROCESS) {
      throw new Refusal("unavailable", `This server holds its limit of ${MAX_SUBSCRIPTIONS_PER_PROCESS} subscriptions`);
    }
    this.#here.set(id, here + 1);
    this.#total++;
  }

  close(tenantId: string): void {
    const left = (this.#here.get(tenantId) ?? 1) - 1;
    if (left > 0) this.#here.set(tenantId, left);
    else this.#here.delete(tenantId);
    this.#total--;
  }

  /** On all processes. */
  async count(tenantId: string): Promise<number> {
    return (await this.#countElsewhere(tenantId)) + (this.#here.get(tenantId) ?? 0);
  }

  #countElsewhere(tenantId: string): Promise<number> {
    const where = { tenantId, process: { not: this.#process }, reportedAt: { gt: new Date(Date.now() - EXPIRY_MS) } };
    const count =
      this.#elsewhere.get(tenantId) ??
      this.#db.subscriptionCount.aggregate({ where, _sum: { open: true } }).then(({ _sum }) => _sum.open ?? 0);
    this.#elsewhere.set(tenantId, count);
    return count;
  }

  async #report(): Promise<void> {
    this.#elsewhere.clear();
    if (this.#here.size === 0 && !this.#reported) return;
    const db = this.#db;
    const reportedAt = new Date();
    const data = [...this.#here].map(([tenantId, open]) => ({ tenantId, open, process: this.#process, reportedAt }));
    const expired = { reportedAt: { lt: new Date(Date.now() - EXPIRY_MS) } };
    await db.$transaction([
      db.subscriptionCount.deleteMany({ where: { OR: [{ process: this.#process }, expired] } }),
      db.subscriptionCount.createMany({ data }),
    ]);
    this.#reported = data.length > 0;
  }
}
