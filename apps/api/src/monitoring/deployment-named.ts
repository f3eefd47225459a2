import type { Database, Deployment, Tenant } from "@sluice/prisma";
import { z } from "zod";
import { ApiError } from "../http/api-error.ts";

export const versionQuery = z.object({
  version: z.string().max(200).optional().describe("A label, a tag or a hash. By default, the current version."),
});
export type VersionQuery = z.output<typeof versionQuery>;

export async function deploymentNamed(
  db: Database,
  { id: tenantId }: Tenant,
  name: string,
  reference: string | undefined,
): Promise<Deployment> {
  const choices = reference
    ? [{ tags: { some: { name: reference } } }, { label: reference }, { hash: reference }]
    : [{ currentOf: { isNot: null } }];
  for (const choice of choices) {
    const version = await db.version.findFirst({
      where: { subgraph: { tenantId, name }, deploymentId: { not: null }, ...choice },
      orderBy: { id: "desc" },
      include: { deployment: true },
    });
    if (version?.deployment) return version.deployment;
  }
  throw new ApiError("not_found", `There is no deployed version of "${reference ? `${name}@${reference}` : name}"`);
}
