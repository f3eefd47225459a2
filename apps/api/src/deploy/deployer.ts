import { Inject, Injectable } from "@nestjs/common";
import { changeVersions, limitsOf, Platform, wakeWorkers } from "@sluice/platform";
import type { Database, Deployment, Subgraph } from "@sluice/prisma";
import { assertNotSuspended } from "../access/access-guard.ts";
import { Directory } from "../access/directory.ts";
import { RateLimits } from "../access/rate-limits.ts";
import { ApiError } from "../http/api-error.ts";
import type { TenantWithPlan } from "../http/endpoint.ts";
import { checkSubgraph } from "./check-subgraph.ts";

const MAX_SUBGRAPHS = 10_000;
const DEPLOYS = { points: 120, seconds: 3600, of: "deploys" };

export interface DeployRequest {
  name: string;
  hash: string;
  /** By default, the version's number. */
  label?: string;
  historyBlocks?: number;
  /** When the version becomes current. By default: once synced if the current one is synced, else at once. */
  switch?: "now" | "synced";
}

export interface Deployed {
  name: string;
  label: string;
  hash: string;
  /** False while the version waits to be synced. */
  current: boolean;
}

/** Creates names and their versions. A worker does the rest, from what it finds in the database. */
@Injectable()
export class Deployer {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Directory) private readonly directory: Directory,
    @Inject(RateLimits) private readonly rateLimits: RateLimits,
  ) {}

  /** Gives the subgraph with this name, new or not. */
  create(tenantId: string, name: string): Promise<Subgraph> {
    return changeVersions(this.platform.db, tenantId, (db) => named(db, tenantId, name));
  }

  async deploy(tenant: TenantWithPlan, request: DeployRequest): Promise<Deployed> {
    const { db: control, files, shards, settings } = this.platform;
    const { hash, name, historyBlocks } = request;
    const tenantId = tenant.id;
    if (settings.VERSION_SWITCH === "now") request = { switch: "now", ...request };
    assertNotSuspended(tenant);
    if (limitsOf(tenant).deployments != null) await this.rateLimits.spend(`deploy:${tenantId}`, DEPLOYS);
    const checked = await checkSubgraph(this.platform, tenantId, hash);
    const { network, dataSources, graft } = checked.subgraph.manifest;
    const sources = dataSources.flatMap((source) => (source.kind === "subgraph" ? [source.deployment] : []));
    const shard = await shards.place({ tenant: tenant.slug, network });
    await files.claim(checked.files, tenantId);

    const { deployment, ...version } = await changeVersions(control, tenantId, async (db) => {
      const deployment = await db.deployment.upsert({
        where: { tenantId_hash: { tenantId, hash } },
        create: { tenantId, hash, network, shard, sources, historyBlocks, graftBase: graft?.base },
        update: { historyBlocks },
      });
      return { deployment, ...(await addVersion(db, await named(db, tenantId, name), deployment, request)) };
    });
    await this.directory.refresh(tenantId);
    wakeWorkers(this.platform, deployment.id);
    return { name, hash, ...version };
  }

  /** Frees the name at once. Data that no other name uses is dropped after the grace period. */
  async remove(tenantId: string, name: string): Promise<void> {
    const { count } = await changeVersions(this.platform.db, tenantId, (db) =>
      db.subgraph.deleteMany({ where: { tenantId, name } }),
    );
    if (count === 0) throw new ApiError("not_found", `subgraph name not found: ${name}`);
    await this.directory.refresh(tenantId);
  }
}

async function named(db: Database, tenantId: string, name: string): Promise<Subgraph> {
  const existing = await db.subgraph.findUnique({ where: { tenantId_name: { tenantId, name } } });
  if (existing) return existing;
  if ((await db.subgraph.count({ where: { tenantId } })) >= MAX_SUBGRAPHS) {
    throw new ApiError("quota_exceeded", `A tenant may have ${MAX_SUBGRAPHS} subgraphs`);
  }
  return db.subgraph.create({ data: { tenantId, name } });
}

async function addVersion(
  db: Database,
  { id: subgraphId, currentVersionId }: Subgraph,
  { id: deploymentId, hash, syncedAt }: Deployment,
  request: DeployRequest,
): Promise<{ label: string; current: boolean }> {
  const latest = await db.version.findFirst({ where: { subgraphId }, orderBy: { id: "desc" } });
  const repeated = latest?.deploymentId === deploymentId && (request.label ?? latest.label) === latest.label;
  const label = request.label ?? `v${(await db.version.count({ where: { subgraphId } })) + 1}`;
  const version = repeated ? latest : await db.version.create({ data: { subgraphId, label, hash, deploymentId } });

  const serving = await db.deployment.findFirst({ where: { versions: { some: { id: currentVersionId ?? -1 } } } });
  const waits = request.switch ? request.switch === "synced" : Boolean(serving?.syncedAt);
  const current = !waits || !serving || serving.id === deploymentId || syncedAt !== null;
  await db.subgraph.update({
    where: { id: subgraphId },
    data: current ? { currentVersionId: version.id, pendingVersionId: null } : { pendingVersionId: version.id },
  });
  return { label: version.label, current };
}
