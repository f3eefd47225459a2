import type { LogStore } from "@sluice/logstore";
import type { Shards } from "@sluice/store";
import type { Redis } from "ioredis";
import type { Pool } from "pg";
import { within } from "./within.ts";

const CHECK_MS = 2000;

export interface Readiness {
  /** `degraded` still serves: taking every pod out of service for one shard or for logs would do more harm. */
  status: "ok" | "degraded" | "unavailable";
  /** Whether each dependency answers. Causes name hosts, so they are left to `sluice doctor`. */
  checks: Record<string, boolean>;
}

/** Asks each service that a process depends on whether it answers. */
export class ReadinessProbe {
  readonly #pool: Pool;
  readonly #redis: Redis | null;
  readonly #shards: Shards;
  readonly #logs: LogStore;

  constructor(pool: Pool, redis: Redis | null, shards: Shards, logs: LogStore) {
    this.#pool = pool;
    this.#redis = redis;
    this.#shards = shards;
    this.#logs = logs;
  }

  async check(role: "api" | "worker"): Promise<Readiness> {
    const probes: { name: string; vital: boolean; answer: Promise<unknown> }[] = [
      { name: "database", vital: true, answer: this.#pool.query("select") },
      // The API answers queries without Redis, but a worker gets no jobs.
      ...(this.#redis ? [{ name: "redis", vital: role === "worker", answer: this.#redis.ping() }] : []),
      ...this.#shards.all.map((shard) => ({
        name: `shard:${shard.name}`,
        vital: false,
        answer: shard.pool.query("select"),
      })),
      { name: "logStore", vital: false, answer: this.#logs.ping() },
    ];
    const results = await Promise.allSettled(probes.map(({ answer }) => within(CHECK_MS, answer)));
    const failed = probes.filter((_, index) => results[index]?.status === "rejected");
    return {
      status: failed.some(({ vital }) => vital) ? "unavailable" : failed.length > 0 ? "degraded" : "ok",
      checks: Object.fromEntries(probes.map((probe) => [probe.name, !failed.includes(probe)])),
    };
  }
}
