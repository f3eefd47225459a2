import { HEALTH_STATES, type DeploymentStatus } from "@sluice/control";
import { authorFrames, type SubgraphFailure } from "@sluice/subgraph";
import { z } from "zod";
import { time } from "../http/shapes.ts";

export const plainValueShape = z.unknown().describe("Text, a number, a boolean, null, or a list of these");
export const namedValueShape = z.object({ name: z.string(), value: plainValueShape });
export const callShape = z.object({
  contract: z.string(),
  address: z.string(),
  function: z.string(),
  arguments: z.array(plainValueShape),
});

export const failureShape = z.object({
  message: z.string(),
  deterministic: z.boolean(),
  block: z.object({ number: z.int(), hash: z.string() }).nullable(),
  handler: z.string().nullable(),
  dataSource: z.string().nullable(),
  transaction: z.string().nullable(),
  location: z.object({ file: z.string(), line: z.int(), column: z.int() }).nullable(),
  backtrace: z.array(z.string()),
  authorFrames: z.array(z.string()).describe("The backtrace's functions that the author wrote, innermost first"),
  logIndex: z.int().nullable(),
  parameters: z.array(namedValueShape).describe("Of the event or the call"),
  revertedCall: callShape.nullable(),
});

export function toFailureView(failure: SubgraphFailure): z.output<typeof failureShape> {
  const { logIndex = null, parameters = [], revertedCall = null } = failure;
  return { ...failure, logIndex, parameters, revertedCall, authorFrames: authorFrames(failure.backtrace) };
}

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
  reuse: z.string().nullable().describe("What was copied from another version's history, or why nothing was"),
  failure: failureShape.nullable(),
});

export const healthShape = statusShape.pick({ state: true, cause: true });

export type StatusView = z.output<typeof statusShape>;

export function toStatusView({
  deployment: { hash, network, reuseNote },
  stored,
  chainHead,
  health,
}: DeploymentStatus): StatusView {
  return {
    hash,
    network,
    ...health,
    reuse: reuseNote,
    startBlock: stored?.startBlock ?? null,
    earliestBlock: stored?.earliestBlock ?? null,
    head: stored?.head?.number ?? null,
    chainHead: chainHead?.number ?? null,
    entityCount: stored?.entityCount ?? 0,
    failure: stored?.fatalError ? toFailureView(stored.fatalError) : null,
  };
}

export const historyShape = z.object({
  indexing: z.array(z.object({ at: time, lagBlocks: z.number(), lagSeconds: z.number(), blocksPerSecond: z.number() })),
  queries: z.array(z.object({ at: time, queries: z.int(), errors: z.int(), meanMs: z.number(), maxMs: z.number() })),
});
