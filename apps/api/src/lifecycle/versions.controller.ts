import { Body, Controller, Delete, Get, Inject, Param, Post, Put, Query } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import { z } from "zod";
import { CurrentTenant, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { type Page, pageOf, pageQuery, type PageQuery, slice, time } from "../http/shapes.ts";
import { type DetailedVersion, findSubgraph, VERSION_DETAILS, Versions } from "./versions.ts";

const version = z.object({
  id: z.int(),
  label: z.string(),
  hash: z.string(),
  createdAt: time,
  state: z
    .enum(["current", "pending", "kept", "archived"])
    .describe("`pending` goes live once synced. `kept` still has its data, and is indexed only while it has a tag."),
  tags: z.array(z.string()),
  synced: z.boolean(),
  paused: z.boolean(),
});
type Version = z.output<typeof version>;

const switchBody = z
  .strictObject({ switch: z.enum(["now", "synced"]).default("now").describe("When the version goes live.") })
  .prefault({});
type SwitchBody = z.output<typeof switchBody>;
const tagBody = z.strictObject({ version: z.string().min(1).max(100).describe("A label, a tag or a hash.") });
const tagParams = z.object({
  tag: z.string().regex(/^[a-z\d][\w.-]{0,63}$/i, "a tag has up to 64 letters, digits, `.`, `-` and `_`"),
});
const change = { access: "developer", deployKey: true, response: version } as const;

@Controller("v1/tenants/:tenant/subgraphs/:subgraph")
export class VersionsController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Versions) private readonly versions: Versions,
  ) {}

  @Get("versions")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "List versions, newest first",
    query: pageQuery,
    response: pageOf(version),
  })
  async list(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("subgraph") name: string,
    @Query() query: PageQuery,
  ): Promise<Page<Version>> {
    const { db } = this.platform;
    const where = { subgraphId: (await findSubgraph(db, tenant.id, name)).id };
    const found = await db.version.findMany({
      where,
      include: VERSION_DETAILS,
      orderBy: { id: "desc" },
      ...slice(query),
    });
    return { items: found.map(describe), total: await db.version.count({ where }) };
  }

  @Post("versions/:version/promote")
  @Endpoint({
    ...change,
    summary: "Make a version, named by its label, tag or hash, the current one",
    body: switchBody,
  })
  async promote(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("subgraph") name: string,
    @Param("version") version: string,
    @Body() body: SwitchBody,
  ): Promise<Version> {
    return describe(await this.versions.promote(tenant, { name, version }, body.switch));
  }

  @Post("rollback")
  @Endpoint({ ...change, summary: "Make the version before the current one current", body: switchBody })
  async rollBack(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("subgraph") name: string,
    @Body() body: SwitchBody,
  ): Promise<Version> {
    return describe(await this.versions.rollBack(tenant, name, body.switch));
  }

  @Post("versions/:version/archive")
  @Endpoint({ ...change, summary: "Stop indexing and serving a version, and remove its tags", whileSuspended: true })
  async archive(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("subgraph") name: string,
    @Param("version") version: string,
  ): Promise<Version> {
    return describe(await this.versions.archive(tenant, { name, version }));
  }

  @Put("tags/:tag")
  @Endpoint({ ...change, summary: "Create a tag, or move it", params: tagParams, body: tagBody })
  async tag(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("subgraph") name: string,
    @Param("tag") tag: string,
    @Body() { version }: z.output<typeof tagBody>,
  ): Promise<Version> {
    return describe(await this.versions.tag(tenant, { name, version }, tag));
  }

  @Delete("tags/:tag")
  @Endpoint({ ...change, summary: "Remove a tag" })
  async untag(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("subgraph") name: string,
    @Param("tag") tag: string,
  ): Promise<Version> {
    return describe(await this.versions.untag(tenant, name, tag));
  }
}

function describe({ deployment, tags, currentOf, pendingOf, ...rest }: DetailedVersion): Version {
  return {
    ...rest,
    state: currentOf ? "current" : pendingOf ? "pending" : deployment ? "kept" : "archived",
    tags: tags.map(({ name }) => name).sort(),
    synced: Boolean(deployment?.syncedAt),
    paused: deployment?.paused ?? false,
  };
}
