import type { Platform } from "@sluice/platform";

/** Makes each pending version current once its deployment has synced. The former one keeps serving those who ask for it. */
export async function promoteSyncedVersions({ pool }: Platform): Promise<void> {
  await pool.query(
    `update control."Subgraph" s set "currentVersionId" = s."pendingVersionId", "pendingVersionId" = null
       from control."Version" v join control."Deployment" d on d.id = v."deploymentId"
      where v.id = s."pendingVersionId" and d."syncedAt" is not null`,
  );
}
