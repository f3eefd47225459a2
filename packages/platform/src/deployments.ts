import type { Database } from "@sluice/prisma";
import type { Platform } from "./platform.ts";

/** Tells the workers that a deployment's row has changed. It only saves waiting for their next look. */
export function wakeWorkers({ queues, log }: Platform, deploymentId: number): void {
  queues
    .queue("index")
    .add("index", { deploymentId })
    .catch((err: unknown) => log.warn({ err }, "The workers could not be woken"));
}

/**
 * Forgets a deployment that was unused by `unusedBy` or whose tenant is deleted, and notes its tables for dropping.
 * Its versions become archived. It gives false if the deployment is still needed. Call it within `changeVersions`.
 */
export async function dropDeployment(db: Database, id: number, unusedBy: Date): Promise<boolean> {
  const deployment = await db.deployment.findUnique({ where: { id }, include: { tenant: true } });
  if (!deployment) return true;
  const { tenant, tenantId, hash, unusedSince } = deployment;
  if (!tenant.deletedAt) {
    const grafts = await db.deployment.count({
      where: { tenantId, graftBase: hash, syncedAt: null, unusedSince: null },
    });
    if (!unusedSince || unusedSince > unusedBy || grafts > 0) return false;
  }
  await db.deployment.delete({ where: { id } });
  await db.droppedDeployment.create({ data: { id } });
  return true;
}

/**
 * A control database that was restored to an earlier time than a shard would give that shard's ids out again, and one
 * tenant's deployment would then be served from another's tables.
 */
export async function skipUsedIds({ pool, shards }: Platform): Promise<void> {
  await pool.query(
    `select setval(sequence, $1) from pg_get_serial_sequence('control."Deployment"', 'id') sequence
      where $1 > coalesce(pg_sequence_last_value(sequence::regclass), 0)`,
    [await shards.lastDeploymentId()],
  );
}
