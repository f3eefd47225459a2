import { Controller, Delete, Get, Inject, Param, Post, Query } from "@nestjs/common";
import { changeVersions, dropDeployment, Platform, wakeWorkers } from "@sluice/platform";
import type { Deployment, Tenant } from "@sluice/prisma";
import { z } from "zod";
import { Directory } from "../access/directory.ts";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, Endpoint } from "../http/endpoint.ts";
import { type Page, pageOf, pageQuery, type PageQuery, slice, time } from "../http/shapes.ts";
import { findDeployment } from "./find-deployment.ts";

const deployment = z.object({
  id: z.int(),
  hash: z.string(),
  network: z.string(),
  shard: z.string(),
  paused: z.boolean(),
  historyBlocks: z.int().nullable().describe("Overrides the manifest's `indexerHints.prune`."),
  createdAt: time,
  syncedAt: time.nullable(),
  unusedSince: time.nullable().describe("Since when it is neither current, pending nor tagged. Its data then expires."),
});
const change = { access: "developer", deployKey: true, response: deployment } as const;

@Controller("v1/tenants/:tenant/deployments")
export class DeploymentsController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Directory) private readonly directory: Directory,
  ) {}

  @Get()
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "List deployments, newest first",
    query: pageQuery,
    response: pageOf(deployment),
  })
  async list(@CurrentTenant() { id: tenantId }: Tenant, @Query() query: PageQuery): Promise<Page<Deployment>> {
    const { db } = this.platform;
    const items = await db.deployment.findMany({ where: { tenantId }, orderBy: { id: "desc" }, ...slice(query) });
    return { items, total: await db.deployment.count({ where: { tenantId } }) };
  }

  @Post(":hash/pause")
  @Endpoint({ ...change, summary: "Stop indexing; queries are still answered", whileSuspended: true })
  pause(@CurrentTenant() tenant: Tenant, @Param("hash") hash: string): Promise<Deployment> {
    return this.#setPaused(tenant, hash, true);
  }

  @Post(":hash/resume")
  @Endpoint({ ...change, summary: "Go on indexing" })
  resume(@CurrentTenant() tenant: Tenant, @Param("hash") hash: string): Promise<Deployment> {
    return this.#setPaused(tenant, hash, false);
  }

  @Post(":hash/restart")
  @Endpoint({ ...change, summary: "Start indexing anew from the head, which retries a failed block" })
  async restart(@CurrentTenant() tenant: Tenant, @Param("hash") hash: string): Promise<Deployment> {
    const found = await findDeployment(this.platform.db, tenant.id, hash);
    if (found.paused) throw new ApiError("conflict", `${hash} is paused. Resume it instead.`);
    await this.platform.db.lease.deleteMany({ where: { deploymentId: found.id } });
    wakeWorkers(this.platform, found.id);
    return found;
  }

  @Delete(":hash")
  @Endpoint({
    access: "developer",
    deployKey: true,
    summary: "Drop an unused deployment's data without waiting for it to expire",
    status: 204,
  })
  async remove(@CurrentTenant() tenant: Tenant, @Param("hash") hash: string): Promise<void> {
    await changeVersions(this.platform.db, tenant.id, async (db) => {
      const { id } = await findDeployment(db, tenant.id, hash);
      if (await dropDeployment(db, id, new Date())) return;
      throw new ApiError(
        "conflict",
        `${hash} is in use: as a current, pending or tagged version, or by a subgraph that reads it or grafts onto it.`,
      );
    });
    await this.directory.refresh(tenant.id);
  }

  async #setPaused(tenant: Tenant, hash: string, paused: boolean): Promise<Deployment> {
    const { db } = this.platform;
    const { id } = await findDeployment(db, tenant.id, hash);
    const changed = await db.deployment.update({ where: { id }, data: { paused } });
    wakeWorkers(this.platform, id);
    return changed;
  }
}
