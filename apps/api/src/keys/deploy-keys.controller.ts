import { Body, Controller, Delete, Get, Inject, Param, Patch, Post } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { DeployKey, Tenant } from "@sluice/prisma";
import { z } from "zod";
import { newKey } from "../access/secrets.ts";
import { CurrentTenant, Endpoint } from "../http/endpoint.ts";
import { label, listOf, type List } from "../http/shapes.ts";
import { allowedSubgraphs, assertRoomForKey, secret, storedKey } from "./key-shapes.ts";

const updateBody = z.strictObject({ name: label, subgraphs: allowedSubgraphs.describe("Empty allows all.") }).partial();
const createBody = updateBody.extend({ name: label });
const withSecret = storedKey.extend(secret);

@Controller("v1/tenants/:tenant/deploy-keys")
export class DeployKeysController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get()
  @Endpoint({ access: "viewer", summary: "List deploy keys", response: listOf(storedKey) })
  async list(@CurrentTenant() { id: tenantId }: Tenant): Promise<List<DeployKey>> {
    const where = { tenantId, revokedAt: null };
    return { items: await this.platform.db.deployKey.findMany({ where, orderBy: { createdAt: "desc" } }) };
  }

  @Post()
  @Endpoint({ access: "developer", summary: "Create a deploy key", body: createBody, response: withSecret })
  async create(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Body() body: z.output<typeof createBody>,
  ): Promise<z.output<typeof withSecret>> {
    const { deployKey } = this.platform.db;
    assertRoomForKey(await deployKey.count({ where: { tenantId, revokedAt: null } }));
    const { secret: key, ...stored } = newKey();
    return { ...(await deployKey.create({ data: { ...body, ...stored, tenantId } })), key };
  }

  @Patch(":id")
  @Endpoint({
    access: "developer",
    summary: "Change a deploy key's name or subgraphs",
    body: updateBody,
    response: storedKey,
  })
  update(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Param("id") id: string,
    @Body() data: z.output<typeof updateBody>,
  ): Promise<DeployKey> {
    return this.platform.db.deployKey.update({ where: { id, tenantId, revokedAt: null }, data });
  }

  @Post(":id/rotate")
  @Endpoint({
    access: "developer",
    whileSuspended: true,
    summary: "Replace a deploy key's secret",
    response: withSecret,
  })
  rotate(@CurrentTenant() { id: tenantId }: Tenant, @Param("id") id: string): Promise<z.output<typeof withSecret>> {
    const { secret: key, ...data } = newKey();
    return this.platform.db.$transaction(async ({ deployKey }) => {
      const { name, hash, prefix } = await deployKey.findUniqueOrThrow({ where: { id, tenantId, revokedAt: null } });
      const rotated = await deployKey.update({ where: { id }, data });
      await deployKey.create({ data: { tenantId, name, hash, prefix, revokedAt: new Date() } });
      return { ...rotated, key };
    });
  }

  @Delete(":id")
  @Endpoint({ access: "developer", summary: "Revoke a deploy key", status: 204 })
  async revoke(@CurrentTenant() { id: tenantId }: Tenant, @Param("id") id: string): Promise<void> {
    await this.platform.db.deployKey.update({
      where: { id, tenantId, revokedAt: null },
      data: { revokedAt: new Date() },
    });
  }
}
