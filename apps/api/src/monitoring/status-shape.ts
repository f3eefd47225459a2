import { HEALTH_STATES, type DeploymentStatus } from "@sluice/control";
import { z } from "zod";
import { time } from "../http/shapes.ts";

export const failureShape = z.object({
  message: z.string(),
  deterministic: z.boolean(),
  block: z.object({ number: z.int(), hash: z.string() }).nullable(),
  handler: z.string().nullable(),
  dataSource: z.string().nullable(),
  transaction: z.string().nullable(),
  location: z.object({ file: z.string(), line: z.int(), column: z.int() }).nullable(),
  backtrace: z.array(z.string()),
});

export const statusShape = z.object({
  hash: z.string(),
  network: z.string(),
  state: z.enum(HEALTH_STATES),
  cause: z.string().nullable(),
  startBlock: z.int().nullable(),
  earliestBlock: z.int().nullable(),
  head: z.int().nullable(),
  chainHead: z.int().nullable(),
  lagBlocks: z.int().nullable(),
  lagSeconds: z.number().nullable(),
  progress: z.number().nullable().describe("From 0 to 1, by blocks"),
  blocksPerSecond: z.number(),
  secondsRemaining: z.number().nullable(),
  entityCount: z.int(),
  failure: failureShape.nullable(),
});

export const healthShape = statusShape.pick({ state: true, cause: true });

export type StatusView = z.output<typeof statusShape>;

export function toStatusView({
  deployment: { hash, network },
  stored,
  chainHead,
  health,
}: DeploymentStatus): StatusView {
  return {
    hash,
    network,
    ...health,
    startBlock: stored?.startBlock ?? null,
    earliestBlock: stored?.earliestBlock ?? null,
    head: stored?.head?.number ?? null,
    chainHead: chainHead?.number ?? null,
    entityCount: stored?.entityCount ?? 0,
    failure: stored?.fatalError ?? null,
  };
}

export const historyShape = z.object({
  indexing: z.array(z.object({ at: time, lagBlocks: z.number(), lagSeconds: z.number(), blocksPerSecond: z.number() })),
  queries: z.array(z.object({ at: time, queries: z.int(), errors: z.int(), meanMs: z.number(), maxMs: z.number() })),
});
