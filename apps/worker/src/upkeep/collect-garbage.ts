import { changeVersions, dropDeployment, type Platform } from "@sluice/platform";
import { namespaceOf } from "@sluice/store";

const HOUR_MS = 3_600_000;
/** Queries that were sent to a moved deployment's former shard end within this time. */
const MOVED_COPY_MS = 60_000;

/** Drops what nothing refers to any more. Every step can be repeated, by several workers at once. */
export async function collectGarbage(platform: Platform): Promise<void> {
  await dropUnusedDeployments(platform);
  await dropDeletedTenants(platform);
  await dropLeftoverCopies(platform);
}

async function dropUnusedDeployments({ db, shards, settings, log }: Platform): Promise<void> {
  const unusedBy = new Date(Date.now() - settings.UNUSED_GRACE_HOURS * HOUR_MS);
  const where = { OR: [{ unusedSince: { lte: unusedBy } }, { tenant: { deletedAt: { not: null } } }] };
  for (const { id, tenantId, hash } of await db.deployment.findMany({ where })) {
    const dropped = await changeVersions(db, tenantId, (transaction) => dropDeployment(transaction, id, unusedBy));
    if (dropped) log.info({ deployment: id, hash }, "An unused deployment is being dropped");
  }
  for (const { id, createdAt } of await db.droppedDeployment.findMany()) {
    for (const shard of shards.all) await shard.drop(namespaceOf(id));
    // The note outlives any worker that was about to create the tables.
    if (Date.now() - createdAt.getTime() > HOUR_MS) await db.droppedDeployment.deleteMany({ where: { id } });
  }
}

async function dropDeletedTenants({ db, logs }: Platform): Promise<void> {
  for (const { id } of await db.tenant.findMany({ where: { deletedAt: { not: null }, deployments: { none: {} } } })) {
    await logs.removeTenant(id);
    await db.tenant.deleteMany({ where: { id } });
  }
}

/** What moves leave behind, finished or called off. A copy goes only while the deployment is active in its own shard. */
async function dropLeftoverCopies({ db, shards }: Platform): Promise<void> {
  const moved = await db.deployment.findMany({
    where: { operations: { some: { kind: "move" } } },
    select: { id: true },
  });
  const ids = new Map(moved.map(({ id }) => [namespaceOf(id), id]));
  if (ids.size === 0) return;
  for (const shard of shards.all) {
    for (const [namespace, { token }] of await shard.states([...ids.keys()])) {
      const lately = [{ state: "open" as const }, { endedAt: { gt: new Date(Date.now() - MOVED_COPY_MS) } }];
      const elsewhere = await db.deployment.findFirst({
        where: {
          id: ids.get(namespace),
          shard: { not: shard.name },
          operations: { none: { kind: "move", OR: lately } },
        },
      });
      const home = elsewhere && (await shards.get(elsewhere.shard).state(namespace));
      if (home?.status === "active") await shard.drop(namespace, token);
    }
  }
}
