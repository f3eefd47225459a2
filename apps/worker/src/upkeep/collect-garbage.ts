import { changeVersions, dropDeployment, type Platform } from "@sluice/platform";
import { namespaceOf, type Shard } from "@sluice/store";

const HOUR_MS = 3_600_000;
/** Queries that were sent to a moved deployment's former shard end within this time. */
const MOVED_COPY_MS = 60_000;

/** Drops what nothing refers to any more. Every step can be repeated, by several workers at once. */
export async function collectGarbage(platform: Platform): Promise<void> {
  await dropUnusedDeployments(platform);
  await dropDeletedTenants(platform);
  await Promise.all([dropForgottenTables(platform), dropLeftoverCopies(platform)]);
}

async function dropUnusedDeployments({ db, settings, log }: Platform): Promise<void> {
  const unusedBy = new Date(Date.now() - settings.UNUSED_GRACE_HOURS * HOUR_MS);
  const where = { OR: [{ unusedSince: { lte: unusedBy } }, { tenant: { deletedAt: { not: null } } }] };
  for (const { id, tenantId, hash } of await db.deployment.findMany({ where })) {
    const dropped = await changeVersions(db, tenantId, (transaction) => dropDeployment(transaction, id, unusedBy));
    if (dropped) log.info({ deployment: id, hash }, "An unused deployment is being dropped");
  }
}

async function dropForgottenTables({ db, shards }: Platform): Promise<void> {
  const notes = await db.droppedDeployment.findMany();
  if (notes.length === 0) return;
  await inEachShard(shards.all, async (shard) => {
    for (const namespace of (await shard.states(notes.map(({ id }) => namespaceOf(id)))).keys())
      await shard.drop(namespace);
  });
  // A note outlives any worker that was about to create the tables.
  const served = notes.filter(({ createdAt }) => Date.now() - createdAt.getTime() > HOUR_MS).map(({ id }) => id);
  await db.droppedDeployment.deleteMany({ where: { id: { in: served } } });
}

/** A shard that is away does not keep the others from their turn. */
async function inEachShard(shards: Shard[], work: (shard: Shard) => Promise<void>): Promise<void> {
  const failure = (await Promise.allSettled(shards.map(work))).find((outcome) => outcome.status === "rejected");
  if (failure) throw failure.reason;
}

async function dropDeletedTenants({ db, logs, files }: Platform): Promise<void> {
  for (const { id } of await db.tenant.findMany({ where: { deletedAt: { not: null }, deployments: { none: {} } } })) {
    await logs.removeTenant(id);
    await files.release(id);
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
  await inEachShard(shards.all, async (shard) => {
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
  });
}
