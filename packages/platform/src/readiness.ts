import type { Platform } from "./platform.ts";
import { within } from "./within.ts";

const CHECK_MS = 2000;

export interface Readiness {
  /** `degraded` still serves: taking every pod out of service for one shard or for logs would do more harm. */
  status: "ok" | "degraded" | "unavailable";
  /** Whether each dependency answers. Causes name hosts, so they are left to `sluice doctor`. */
  checks: Record<string, boolean>;
}

export async function readinessOf(platform: Platform, role: "api" | "worker"): Promise<Readiness> {
  const { pool, redis, logs, shards } = platform;
  const probes: { name: string; vital: boolean; answer: Promise<unknown> }[] = [
    { name: "database", vital: true, answer: pool.query("select") },
    // The API answers queries without Redis, but a worker gets no jobs.
    ...(redis ? [{ name: "redis", vital: role === "worker", answer: redis.ping() }] : []),
    ...shards.all.map((shard) => ({ name: `shard:${shard.name}`, vital: false, answer: shard.pool.query("select") })),
    { name: "logStore", vital: false, answer: logs.ping() },
  ];
  const results = await Promise.allSettled(probes.map(({ answer }) => within(CHECK_MS, answer)));
  const failed = probes.filter((_, index) => results[index]?.status === "rejected");
  return {
    status: failed.some(({ vital }) => vital) ? "unavailable" : failed.length > 0 ? "degraded" : "ok",
    checks: Object.fromEntries(probes.map((probe) => [probe.name, !failed.includes(probe)])),
  };
}
