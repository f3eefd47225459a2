import { lockUntilCommit, type Database, type PrismaClient } from "@sluice/prisma";
import { limitsOf } from "./plan-limits.ts";

/** A change would put more deployments in use than the tenant's plan allows. */
export class DeploymentQuotaError extends Error {
  override name = "DeploymentQuotaError";
}

/**
 * Runs a change to a tenant's names, versions or tags in a transaction, and then works out which deployments are in
 * use: those of current, pending and tagged versions, and the subgraphs that these read.
 */
export function changeVersions<Result>(
  control: PrismaClient,
  tenantId: string,
  change: (db: Database) => Promise<Result>,
  { ignoreQuota = false } = {},
): Promise<Result> {
  return control.$transaction(async (db) => {
    await lockUntilCommit(db, `versions of ${tenantId}`);
    const before = await countedDeployments(db, tenantId);
    const result = await change(db);
    await markUnused(db, tenantId);
    const after = await countedDeployments(db, tenantId);
    if (after > before && !ignoreQuota) {
      const tenant = await db.tenant.findUniqueOrThrow({ where: { id: tenantId }, include: { plan: true } });
      const limit = limitsOf(tenant).deployments ?? Infinity;
      if (after > limit) {
        throw new DeploymentQuotaError(
          `The ${tenant.plan.name} plan allows ${limit} deployments. Remove a subgraph or a tag, or change the plan.`,
        );
      }
    }
    return result;
  });
}

/** The deployments that a plan's limit counts. One that only waits to replace another is free. */
export function countedDeployments(db: Database, tenantId: string): Promise<number> {
  const held = { OR: [{ currentOf: { isNot: null } }, { tags: { some: {} } }] };
  const pending = { pendingOf: { isNot: null } };
  return db.deployment.count({
    where: { tenantId, unusedSince: null, OR: [{ versions: { some: held } }, { versions: { none: pending } }] },
  });
}

/** An unused deployment falls behind, so it has to sync again before it counts as synced. */
async function markUnused(db: Database, tenantId: string): Promise<void> {
  await db.$executeRaw`
    with named as (
      select d.hash, d.sources from control."Subgraph" s
      join control."Version" v on v."subgraphId" = s.id
      join control."Deployment" d on d.id = v."deploymentId"
      where s."tenantId" = ${tenantId} and (
        v.id in (s."currentVersionId", s."pendingVersionId")
        or exists (select from control."Tag" where "versionId" = v.id))
    ), used as (select hash from named union select unnest(sources) from named)
    update control."Deployment" set "unusedSince" = case when "unusedSince" is null then now() end,
      "syncedAt" = null
    where "tenantId" = ${tenantId} and ("unusedSince" is null) <> (hash in (select hash from used))`;
}
