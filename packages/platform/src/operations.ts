import { type Deployment, isDuplicate, type Operation } from "@sluice/prisma";
import { namespaceOf, revertObstacle } from "@sluice/store";
import type { Platform } from "./platform.ts";

export type OperationRequest =
  /** A null block is the start, or the graft block. */
  | { kind: "rewind"; block: number | null }
  | { kind: "prune"; historyBlocks: number; once: boolean }
  | { kind: "move"; shard: string };

/** An operation that cannot be done on the deployment as it is. The message is fit for its owner. */
export class OperationRefusal extends Error {
  override name = "OperationRefusal";
}

/** Checks an operation and records it. A worker carries it out. */
export async function startOperation(
  platform: Platform,
  deployment: Deployment,
  request: OperationRequest,
): Promise<Operation> {
  const { db, queues, log } = platform;
  const { id } = deployment;
  const refusal = await refusalOf(platform, deployment, request);
  if (refusal) throw new OperationRefusal(refusal);
  const blocks = request.kind === "rewind" ? request.block : request.kind === "prune" ? request.historyBlocks : null;
  const shard = request.kind === "move" ? request.shard : null;
  const operation = await db.operation
    .create({ data: { deploymentId: id, openFor: id, kind: request.kind, blocks, shard } })
    .catch((error: unknown) => {
      throw isDuplicate(error) ? new OperationRefusal("Another operation on this deployment has not ended yet") : error;
    });
  if (request.kind === "prune" && !request.once) {
    await db.deployment.update({ where: { id }, data: { historyBlocks: request.historyBlocks } });
  }
  queues
    .queue("operation")
    .add("operation", { operationId: operation.id })
    .catch((err: unknown) => log.warn({ err }, "An operation could not be queued, and will be by a worker"));
  return operation;
}

/** One that has ended stays as it is. */
export async function cancelOperation({ db }: Platform, id: number): Promise<Operation> {
  const data = { state: "cancelled", openFor: null, workerId: null, endedAt: new Date() } as const;
  await db.operation.updateMany({ where: { id, state: "open" }, data });
  return db.operation.findUniqueOrThrow({ where: { id } });
}

async function refusalOf(
  { shards, subgraphs }: Platform,
  deployment: Deployment,
  request: OperationRequest,
): Promise<string | null> {
  const namespace = namespaceOf(deployment.id);
  const shard = shards.get(deployment.shard);
  const state = await shard.state(namespace);
  if (!state || state.status === "copying") return "The deployment has not started indexing yet";
  if (request.kind === "move") {
    const names = shards.all.map(({ name }) => name);
    if (!names.includes(request.shard))
      return `There is no shard ${request.shard}. The shards are: ${names.join(", ")}`;
    return request.shard === shard.name ? `The deployment is in shard ${shard.name} already` : null;
  }
  if (request.kind === "prune" || request.block === null) return null;
  if (!state.head || request.block > state.head.number) {
    return `The deployment has not reached block ${request.block}${state.head ? `: its head is block ${state.head.number}` : ""}`;
  }
  const { schema } = await subgraphs.get(deployment.hash);
  return revertObstacle(shard.deployment(namespace, schema), request.block);
}
