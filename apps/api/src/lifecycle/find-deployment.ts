import type { Database, Deployment } from "@sluice/prisma";
import { ApiError } from "../http/api-error.ts";

export async function findDeployment(db: Database, tenantId: string, hash: string): Promise<Deployment> {
  const deployment = await db.deployment.findUnique({ where: { tenantId_hash: { tenantId, hash } } });
  if (!deployment) throw new ApiError("not_found", `There is no deployment ${hash}`);
  return deployment;
}
