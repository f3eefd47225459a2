import { Body, Controller, Delete, Get, Inject, Param, Put } from "@nestjs/common";
import { limitsOf, Platform, publicUrlOf } from "@sluice/platform";
import type { SubgraphGroup } from "@sluice/prisma";
import { z } from "zod";
import { Directory } from "../access/directory.ts";
import { lookUp } from "../access/query-access.ts";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { time } from "../http/shapes.ts";
import { GROUP_MEMBERS } from "./group-members.ts";

const params = z.object({ group: z.string().regex(/^[\w-]{1,64}$/, "must be 1 to 64 letters, digits, - or _") });
const body = z.strictObject({ members: GROUP_MEMBERS });
const GROUP = z.object({ name: z.string(), members: GROUP_MEMBERS, queryUrl: z.string(), createdAt: time });
type Group = z.output<typeof GROUP>;

@Controller("v1/tenants/:tenant/groups")
export class GroupsController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Directory) private readonly directory: Directory,
  ) {}

  @Get()
  @Endpoint({ access: "viewer", summary: "List the groups of subgraphs", response: z.array(GROUP) })
  async list(@CurrentTenant() { id: tenantId }: TenantWithPlan): Promise<Group[]> {
    const groups = await this.platform.db.subgraphGroup.findMany({ where: { tenantId }, orderBy: { name: "asc" } });
    return groups.map((group) => this.#shown(group));
  }

  @Get(":group")
  @Endpoint({ access: "viewer", summary: "Read a group", params, response: GROUP })
  async get(@CurrentTenant() { id: tenantId }: TenantWithPlan, @Param("group") name: string): Promise<Group> {
    return this.#shown(
      await this.platform.db.subgraphGroup.findUniqueOrThrow({ where: { tenantId_name: { tenantId, name } } }),
    );
  }

  @Put(":group")
  @Endpoint({ access: "developer", summary: "Create a group, or replace its members", params, body, response: GROUP })
  async put(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("group") name: string,
    @Body() { members }: z.output<typeof body>,
  ): Promise<Group> {
    const tenantId = tenant.id;
    await this.directory.refresh(tenantId);
    const view = await this.directory.byId(tenantId);
    const missing = members.find(({ subgraph }) => !lookUp(view, { name: subgraph }));
    if (missing) throw new ApiError("invalid", `Member ${missing.alias}: nothing is deployed as ${missing.subgraph}`);
    const limit = limitsOf(tenant).groups ?? Infinity;
    const group = await this.platform.db.$transaction(async (db) => {
      await db.$executeRaw`select pg_advisory_xact_lock(hashtext(${`groups ${tenantId}`}))`;
      const names = (await db.subgraphGroup.findMany({ where: { tenantId }, select: { name: true } })).map(
        (each) => each.name,
      );
      if (!names.includes(name) && names.length >= limit) {
        throw new ApiError("quota_exceeded", `The plan allows ${limit} groups. A larger plan allows more.`);
      }
      const where = { tenantId_name: { tenantId, name } };
      return db.subgraphGroup.upsert({ where, create: { tenantId, name, members }, update: { members } });
    });
    await this.directory.refresh(tenantId);
    return this.#shown(group);
  }

  @Delete(":group")
  @Endpoint({ access: "developer", summary: "Delete a group; its subgraphs stay", params, status: 204 })
  async remove(@CurrentTenant() { id: tenantId }: TenantWithPlan, @Param("group") name: string): Promise<void> {
    await this.platform.db.subgraphGroup.delete({ where: { tenantId_name: { tenantId, name } } });
    await this.directory.refresh(tenantId);
  }

  #shown({ name, members, createdAt }: SubgraphGroup): Group {
    const queryUrl = `${publicUrlOf(this.platform.settings)}/subgraphs/group/${name}`;
    return { name, members: GROUP_MEMBERS.parse(members), queryUrl, createdAt };
  }
}
