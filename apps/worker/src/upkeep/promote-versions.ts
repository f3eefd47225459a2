import { changeVersions, type Platform } from "@sluice/platform";

/** Makes each pending version current once its deployment has synced. */
export async function promoteSyncedVersions({ db: control }: Platform): Promise<void> {
  const due = await control.subgraph.findMany({
    where: { pendingVersion: { deployment: { syncedAt: { not: null } } } },
  });
  for (const { id, tenantId, pendingVersionId } of due) {
    const data = { currentVersionId: pendingVersionId, pendingVersionId: null };
    await changeVersions(control, tenantId, (db) => db.subgraph.updateMany({ where: { id, pendingVersionId }, data }), {
      ignoreQuota: true,
    });
  }
}
