import type { ApiKey, Database, Plan, Suspension, Visibility } from "@sluice/prisma";
import { GROUP_MEMBERS, LAST_HASHES, type GroupMember } from "../tenancy/group-members.ts";
import { limitsOf, type PlanLimits } from "../tenancy/plan-limits.ts";
import { splitReference } from "../tenancy/subgraph-reference.ts";

export interface DeploymentRef {
  id: number;
  tenantId: string;
  hash: string;
  network: string;
  shard: string;
}

export interface SubgraphView {
  name: string;
  visibility: Visibility;
  keylessQueriesPerMinute: number;
  current: DeploymentRef | null;
  pending: DeploymentRef | null;
  /** By tag, label and hash. Where they are alike, a tag comes first and a hash last. */
  versions: Map<string, DeploymentRef>;
}

/** All that the gateway needs to know of a tenant. */
export interface TenantView {
  id: string;
  slug: string;
  revision: number;
  suspendedFor: Suspension | null;
  plan: Plan;
  limits: PlanLimits;
  /** Those not revoked, by hash. */
  keys: Map<string, ApiKey>;
  subgraphs: Map<string, SubgraphView>;
  groups: Map<string, (GroupMember & { lastHash: string | undefined })[]>;
  /** By hash, each with the names that it is a version of. */
  deployments: Map<string, { deployment: DeploymentRef; names: string[] }>;
}

export async function readTenantView(db: Database, id: string): Promise<TenantView | null> {
  // Read first: a change during the reads below then shows as a newer revision.
  const { revision = 0 } = (await db.tenantRevision.findUnique({ where: { tenantId: id } })) ?? {};
  const select = { id: true, tenantId: true, hash: true, network: true, shard: true };
  const tenant = await db.tenant.findUnique({
    where: { id, deletedAt: null },
    include: {
      plan: true,
      groups: true,
      apiKeys: { where: { revokedAt: null } },
      subgraphs: {
        include: {
          versions: {
            where: { deploymentId: { not: null } },
            orderBy: { id: "asc" },
            include: { tags: true, deployment: { select } },
          },
        },
      },
    },
  });
  if (!tenant) return null;

  const subgraphs: TenantView["subgraphs"] = new Map();
  const deployments: TenantView["deployments"] = new Map();
  for (const {
    name,
    visibility,
    keylessQueriesPerMinute,
    currentVersionId,
    pendingVersionId,
    versions,
  } of tenant.subgraphs) {
    const view: SubgraphView = {
      name,
      visibility,
      keylessQueriesPerMinute,
      current: null,
      pending: null,
      versions: new Map(),
    };
    subgraphs.set(name, view);
    for (const { deployment } of versions) if (deployment) view.versions.set(deployment.hash, deployment);
    for (const { id: versionId, label, deployment } of versions) {
      if (!deployment) continue;
      view.versions.set(label, deployment);
      if (versionId === currentVersionId) view.current = deployment;
      if (versionId === pendingVersionId) view.pending = deployment;
      const names = deployments.get(deployment.hash)?.names ?? [];
      deployments.set(deployment.hash, { deployment, names: [...new Set([...names, name])] });
    }
    for (const { tags, deployment } of versions) {
      if (deployment) for (const tag of tags) view.versions.set(tag.name, deployment);
    }
  }
  const { slug, suspendedFor, plan, apiKeys } = tenant;
  const keys = new Map(apiKeys.map((key) => [key.hash, key]));
  const groups = new Map(
    tenant.groups.map(({ name, members, lastHashes }) => {
      const hashes = new Map(Object.entries(LAST_HASHES.parse(lastHashes)));
      return [
        name,
        GROUP_MEMBERS.parse(members).map((member) => ({ ...member, lastHash: hashes.get(member.subgraph) })),
      ];
    }),
  );
  return { groups, id, slug, revision, suspendedFor, plan, limits: limitsOf(tenant), keys, subgraphs, deployments };
}

/**
 * A `name` may end in `@<tag, label or hash>`. With a `tenant`, it is a published subgraph of the tenant with that slug,
 * or with `orPrivate` any of its subgraphs, for that tenant's own key.
 */
export type SubgraphRef = { name: string; tenant?: string; orPrivate?: boolean } | { hash: string };

/** The deployment that a reference leads to, with the names under which the tenant has it. */
export function lookUp(
  tenant: TenantView | null,
  target: SubgraphRef,
): { deployment: DeploymentRef; names: string[] } | undefined {
  if ("hash" in target) return tenant?.deployments.get(target.hash);
  const [name, version] = splitReference(target.name);
  const subgraph = tenant?.subgraphs.get(name);
  const deployment = version === undefined ? subgraph?.current : subgraph?.versions.get(version);
  return deployment ? { deployment, names: [name] } : undefined;
}
