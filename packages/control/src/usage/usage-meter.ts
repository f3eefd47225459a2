import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { periodically, type Logger, type Periodic } from "@sluice/platform";
import { LRUCache } from "lru-cache";
import type { Pool } from "pg";
import { monthOf } from "../tenancy/plan-limits.ts";
import { writeUsage, type Tally, type UsageSource, type UsageWrite } from "./write-usage.ts";

const FLUSH_MS = 1000;
const HOUR_MS = 3_600_000;
/** How long a stopping process waits for a database that is away. */
const LAST_FLUSH_MS = 10_000;

export interface QueryOutcome {
  ms: number;
  /** Whether the answer holds errors. */
  failed: boolean;
}

/** A tenant's queries in one month, as far as this process knows: never more than the truth. */
export interface Totals {
  month: string;
  queries: number;
  byKey: Map<string, number>;
}

/**
 * Counts queries in memory and writes them once a second. While the database is away the counts only grow: there is
 * one tally for each key, deployment and hour, so nothing needs to be dropped.
 */
export class UsageMeter {
  readonly #writer = randomUUID();
  readonly #totals = new LRUCache<string, Totals>({ max: 100_000 });
  #tallies = new Map<string, Tally>();
  /** Kept as it is until its write is known to have succeeded, so that a retry is recognised. */
  #unconfirmed: UsageWrite | null = null;
  #writes = 0;
  #flushing: Promise<void> = Promise.resolve();
  #hour = { start: 0, month: "" };
  #flusher: Periodic | undefined;

  readonly #pool: Pool;
  readonly #log: Logger;

  constructor(pool: Pool, log: Logger) {
    this.#pool = pool;
    this.#log = log;
  }

  start(): void {
    this.#flusher = periodically("Writing usage", FLUSH_MS, this.#log, () => this.flush());
  }

  /** Writes what is left. Call it after the last request has been answered. */
  async stop(): Promise<void> {
    await this.#flusher?.stop();
    for (const deadline = Date.now() + LAST_FLUSH_MS; ; await sleep(250)) {
      try {
        return await this.flush();
      } catch (err) {
        if (Date.now() < deadline) continue;
        const usage = { unconfirmed: this.#unconfirmed, unwritten: [...this.#tallies.values()] };
        return this.#log.error({ err, ...usage }, "Stopping with usage that could not be written");
      }
    }
  }

  record(source: UsageSource, { ms, failed }: QueryOutcome): void {
    const { tenantId, keyId, deploymentId, subgraph, billable } = source;
    const { start: hour, month } = this.#now();
    const id = `${hour} ${tenantId} ${keyId} ${deploymentId} ${subgraph} ${billable}`;
    let tally = this.#tallies.get(id);
    if (!tally) {
      tally = { ...source, hour, month, queries: 0, errors: 0, totalMs: 0, maxMs: 0, lastAt: 0 };
      this.#tallies.set(id, tally);
    }
    tally.queries++;
    if (failed) tally.errors++;
    tally.totalMs += ms;
    tally.maxMs = Math.max(tally.maxMs, ms);
    tally.lastAt = Date.now();

    const totals = this.totals(tenantId);
    totals.queries++;
    totals.byKey.set(keyId, (totals.byKey.get(keyId) ?? 0) + 1);
  }

  totals(tenantId: string): Totals {
    const { month } = this.#now();
    let totals = this.#totals.get(tenantId);
    if (totals?.month !== month) {
      totals = { month, queries: 0, byKey: new Map() };
      this.#totals.set(tenantId, totals);
    }
    return totals;
  }

  /** Writes all that has been counted. Writes go one at a time, in order. */
  flush(): Promise<void> {
    this.#flushing = this.#flushing.catch(() => {}).then(() => this.#flush());
    return this.#flushing;
  }

  /** Learns what other processes have counted. */
  async readTotals(tenantIds: string[]): Promise<void> {
    const { month } = this.#now();
    const { rows } = await this.#pool.query<{ tenantId: string; byKey: Record<string, number> }>(
      `select "tenantId", json_object_agg("keyId", queries) as "byKey" from control."MonthlyUsage"
       where "tenantId" = any($1) and month = $2 group by 1`,
      [tenantIds, month],
    );
    for (const { tenantId, byKey } of rows) {
      const totals = this.totals(tenantId);
      if (totals.month !== month) return;
      for (const [keyId, stored] of Object.entries(byKey)) {
        const unseen = Math.max(0, stored - (totals.byKey.get(keyId) ?? 0));
        totals.byKey.set(keyId, (totals.byKey.get(keyId) ?? 0) + unseen);
        totals.queries += unseen;
      }
    }
  }

  #now(): { start: number; month: string } {
    const start = Math.floor(Date.now() / HOUR_MS) * HOUR_MS;
    if (start !== this.#hour.start) this.#hour = { start, month: monthOf(start) };
    return this.#hour;
  }

  async #flush(): Promise<void> {
    if (this.#unconfirmed) await this.#write(this.#unconfirmed);
    if (this.#tallies.size === 0) return;
    const tallies = [...this.#tallies.values()];
    this.#tallies = new Map();
    await this.#write({ writer: this.#writer, number: ++this.#writes, tallies });
  }

  async #write(write: UsageWrite): Promise<void> {
    this.#unconfirmed = write;
    await writeUsage(this.#pool, write);
    this.#unconfirmed = null;
  }
}
