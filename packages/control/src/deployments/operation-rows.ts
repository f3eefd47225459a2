// What a tenant's operations, the operator's moves and the workers that run both have in common.
import { isDuplicate, type Database, type Deployment, type Operation, type OperationKind } from "@sluice/prisma";
import { namespaceOf, type Shards, type StoredState } from "@sluice/store";
import { operationUnderWay } from "../life-cycle/deployment-rules.ts";
import { Refusal } from "../refusal.ts";

/** The columns of an operation that ends, which free its deployment for the next one. */
export function ending(): { openFor: null; workerId: null; endedAt: Date } {
  return { openFor: null, workerId: null, endedAt: new Date() };
}

/** Refuses a deployment whose tables are not complete yet. */
export async function startedState(shards: Shards, { id, shard }: Deployment): Promise<StoredState> {
  const state = await shards.get(shard).state(namespaceOf(id));
  if (!state || state.status === "copying")
    throw new Refusal("conflict", "The deployment has not started indexing yet");
  return state;
}

export function recordOperation(
  db: Database,
  deploymentId: number,
  terms: { kind: OperationKind; blocks?: number | null; shard?: string },
): Promise<Operation> {
  return db.operation.create({ data: { deploymentId, openFor: deploymentId, ...terms } }).catch((error: unknown) => {
    throw isDuplicate(error) ? operationUnderWay() : error;
  });
}

/** An operation that has ended stays as it is. */
export async function cancelOperation(db: Database, id: number): Promise<Operation> {
  await db.operation.updateMany({ where: { id, state: "open" }, data: { state: "cancelled", ...ending() } });
  return db.operation.findUniqueOrThrow({ where: { id } });
}
