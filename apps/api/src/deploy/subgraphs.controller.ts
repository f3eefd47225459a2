import { Body, Controller, Delete, Get, Inject, Param, Patch, Post, Query } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import { Visibility, type Tenant } from "@sluice/prisma";
import { z } from "zod";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { containing, pageOf, pageQuery, slice, time, type Page } from "../http/shapes.ts";
import { Deployer, type Deployed } from "./deployer.ts";
import { deploymentHash, subgraphName, versionLabel } from "./names.ts";

const version = z.object({
  label: z.string(),
  hash: z.string(),
  createdAt: time,
  deployment: z.object({ id: z.int(), network: z.string(), paused: z.boolean() }).nullable(),
});
const subgraph = z.object({
  name: z.string(),
  description: z.string().nullable(),
  visibility: z.enum(Visibility),
  keylessQueriesPerMinute: z.int(),
  createdAt: time,
  currentVersion: version.nullable(),
  pendingVersion: version.nullable(),
});
type Subgraph = z.output<typeof subgraph>;
const include = {
  currentVersion: { include: { deployment: true } },
  pendingVersion: { include: { deployment: true } },
};

const description = z.string().trim().max(2000).nullable().optional();
const listQuery = pageQuery.extend({ search: z.string().max(255).default("") });
const createBody = z.strictObject({ name: subgraphName, description });
const updateBody = z.strictObject({ description });
const publishBody = z.strictObject({
  visibility: z.enum(Visibility).describe("`published`: any tenant's key may query it. `open`: no key is needed."),
  keylessQueriesPerMinute: z.int().min(1).max(1_000_000).optional(),
});
const deployBody = z.strictObject({
  hash: deploymentHash,
  label: versionLabel.optional(),
  historyBlocks: z.int32().min(1).optional(),
  switch: z.enum(["now", "synced"]).optional(),
});
const deployed = z.object({ name: z.string(), label: z.string(), hash: z.string(), current: z.boolean() });

@Controller("v1/tenants/:tenant/subgraphs")
export class SubgraphsController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Deployer) private readonly deployer: Deployer,
  ) {}

  @Get()
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "List subgraphs",
    query: listQuery,
    response: pageOf(subgraph),
  })
  async list(@CurrentTenant() { id }: Tenant, @Query() query: z.output<typeof listQuery>): Promise<Page<Subgraph>> {
    const { db } = this.platform;
    const where = { tenantId: id, name: containing(query.search) };
    const items = await db.subgraph.findMany({ where, include, orderBy: { name: "asc" }, ...slice(query) });
    return { items, total: await db.subgraph.count({ where }) };
  }

  @Post()
  @Endpoint({ access: "developer", summary: "Create a subgraph", body: createBody, response: subgraph, status: 201 })
  async create(
    @CurrentTenant() tenant: Tenant,
    @Body() { name, ...rest }: z.output<typeof createBody>,
  ): Promise<Subgraph> {
    if (await this.platform.db.subgraph.count({ where: { tenantId: tenant.id, name } })) {
      throw new ApiError("conflict", `There is a subgraph named ${name} already`);
    }
    await this.deployer.create(tenant.id, name);
    return this.update(tenant, name, rest);
  }

  @Get(":subgraph")
  @Endpoint({ access: "viewer", deployKey: true, summary: "Read a subgraph", response: subgraph })
  get(@CurrentTenant() tenant: Tenant, @Param("subgraph") name: string): Promise<Subgraph> {
    return this.platform.db.subgraph.findUniqueOrThrow({ where: keyOf(tenant, name), include });
  }

  @Patch(":subgraph")
  @Endpoint({ access: "developer", summary: "Describe a subgraph", body: updateBody, response: subgraph })
  update(
    @CurrentTenant() tenant: Tenant,
    @Param("subgraph") name: string,
    @Body() data: z.output<typeof updateBody>,
  ): Promise<Subgraph> {
    return this.platform.db.subgraph.update({ where: keyOf(tenant, name), data, include });
  }

  @Post(":subgraph/publish")
  @Endpoint({ access: "owner", summary: "Say who may query it at /public", body: publishBody, response: subgraph })
  publish(
    @CurrentTenant() tenant: Tenant,
    @Param("subgraph") name: string,
    @Body() data: z.output<typeof publishBody>,
  ): Promise<Subgraph> {
    return this.platform.db.subgraph.update({ where: keyOf(tenant, name), data, include });
  }

  @Post(":subgraph/deploy")
  @Endpoint({
    access: "developer",
    deployKey: true,
    summary: "Deploy a version by its hash, uploaded here or fetched from the upstream IPFS",
    params: z.object({ subgraph: subgraphName }),
    body: deployBody,
    response: deployed,
  })
  deploy(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("subgraph") name: string,
    @Body() body: z.output<typeof deployBody>,
  ): Promise<Deployed> {
    return this.deployer.deploy(tenant, { name, ...body });
  }

  @Delete(":subgraph")
  @Endpoint({ access: "developer", deployKey: true, summary: "Remove a subgraph and its versions", status: 204 })
  remove(@CurrentTenant() tenant: Tenant, @Param("subgraph") name: string): Promise<void> {
    return this.deployer.remove(tenant.id, name);
  }
}

function keyOf({ id }: Tenant, name: string): { tenantId_name: { tenantId: string; name: string } } {
  return { tenantId_name: { tenantId: id, name } };
}
