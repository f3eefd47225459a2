import { Body, Controller, Delete, Get, Inject, Param, Patch, Post } from "@nestjs/common";
import { monthOf, Platform } from "@sluice/platform";
import type { ApiKey, Tenant } from "@sluice/prisma";
import { z } from "zod";
import { ORIGIN_PATTERN } from "../access/origins.ts";
import { newKey } from "../access/secrets.ts";
import { CurrentTenant, Endpoint } from "../http/endpoint.ts";
import { count, futureTime, label, listOf, time, type List } from "../http/shapes.ts";
import { allowedSubgraphs, assertRoomForKey, MAX_LIST_ENTRIES, secret, storedKey } from "./key-shapes.ts";

const origin = z
  .string()
  .trim()
  .toLowerCase()
  .max(300)
  .overwrite((text) => text.replace(/\/$/, ""))
  .regex(ORIGIN_PATTERN, "must be an origin such as https://app.example.com, *.example.com or localhost:3000");

const updateBody = z
  .strictObject({
    name: label,
    origins: z.array(origin).max(MAX_LIST_ENTRIES).describe("Empty allows all, and requests with no Origin."),
    subgraphs: allowedSubgraphs,
    queriesPerMinute: z.int32().min(1).max(100_000_000).nullable(),
    monthlyCapCents: z.int32().min(0).nullable(),
    expiresAt: futureTime.nullable(),
  })
  .partial();
const createBody = updateBody.extend({ name: label });
const apiKey = storedKey.extend({
  origins: z.array(z.string()),
  queriesPerMinute: z.int().nullable(),
  monthlyCapCents: z.int().nullable(),
  expiresAt: time.nullable(),
  queries: count.describe("Answered this month."),
});
type Described = z.output<typeof apiKey>;

@Controller("v1/tenants/:tenant/api-keys")
export class ApiKeysController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get()
  @Endpoint({ access: "viewer", summary: "List API keys", response: listOf(apiKey) })
  async list(@CurrentTenant() { id: tenantId }: Tenant): Promise<List<Described>> {
    const keys = await this.platform.db.apiKey.findMany({
      where: { tenantId, revokedAt: null },
      orderBy: { createdAt: "desc" },
    });
    return { items: keys.map(await this.#describer(tenantId)) };
  }

  @Post()
  @Endpoint({ access: "developer", summary: "Create an API key", body: createBody, response: apiKey.extend(secret) })
  async create(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Body() body: z.output<typeof createBody>,
  ): Promise<Described & { key: string }> {
    const { apiKey } = this.platform.db;
    assertRoomForKey(await apiKey.count({ where: { tenantId, revokedAt: null } }));
    const { secret: key, ...stored } = newKey();
    return { ...(await apiKey.create({ data: { ...body, ...stored, tenantId } })), key, queries: 0, lastUsedAt: null };
  }

  @Patch(":id")
  @Endpoint({ access: "developer", summary: "Change an API key's name or limits", body: updateBody, response: apiKey })
  async update(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Param("id") id: string,
    @Body() data: z.output<typeof updateBody>,
  ): Promise<Described> {
    const updated = await this.platform.db.apiKey.update({ where: { id, tenantId, revokedAt: null }, data });
    return (await this.#describer(tenantId))(updated);
  }

  /** The old secret is kept as a revoked key, so that a bootstrap setting cannot bring it back. */
  @Post(":id/rotate")
  @Endpoint({
    access: "developer",
    whileSuspended: true,
    summary: "Replace an API key's secret, keeping its limits and usage",
    response: apiKey.extend(secret),
  })
  async rotate(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Param("id") id: string,
  ): Promise<Described & { key: string }> {
    const { secret: key, ...data } = newKey();
    const rotated = await this.platform.db.$transaction(async ({ apiKey }) => {
      const { name, hash, prefix } = await apiKey.findUniqueOrThrow({ where: { id, tenantId, revokedAt: null } });
      const updated = await apiKey.update({ where: { id }, data });
      await apiKey.create({ data: { tenantId, name, hash, prefix, revokedAt: new Date() } });
      return updated;
    });
    return { ...(await this.#describer(tenantId))(rotated), key };
  }

  @Delete(":id")
  @Endpoint({ access: "developer", summary: "Revoke an API key", status: 204 })
  async revoke(@CurrentTenant() { id: tenantId }: Tenant, @Param("id") id: string): Promise<void> {
    await this.platform.db.apiKey.update({ where: { id, tenantId, revokedAt: null }, data: { revokedAt: new Date() } });
  }

  async #describer(tenantId: string): Promise<(key: ApiKey) => Described> {
    const rows = await this.platform.db.monthlyUsage.findMany({ where: { tenantId }, orderBy: { month: "asc" } });
    const latest = new Map(rows.map((row) => [row.keyId, row]));
    return (key) => {
      const { month, queries, lastUsedAt = null } = latest.get(key.id) ?? {};
      return { ...key, lastUsedAt, queries: month === monthOf() ? Number(queries) : 0 };
    };
  }
}
