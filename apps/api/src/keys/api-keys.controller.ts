import { Body, Controller, Delete, Get, Param, Patch, Post } from "@nestjs/common";
import { ApiKeys, type ApiKeyWithUsage } from "@sluice/control";
import { z } from "zod";
import { ORIGIN_PATTERN } from "../access/origins.ts";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { count, futureTime, label, listOf, time, type List } from "../http/shapes.ts";
import { allowedSubgraphs, MAX_LIST_ENTRIES, secret, storedKey } from "./key-shapes.ts";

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

@Controller("v1/tenants/:tenant/api-keys")
export class ApiKeysController {
  @Get()
  @Endpoint({ access: "viewer", summary: "List API keys", response: listOf(apiKey) })
  async list(@ForTenant(ApiKeys) keys: ApiKeys): Promise<List<ApiKeyWithUsage>> {
    return { items: await keys.list() };
  }

  @Post()
  @Endpoint({ access: "developer", summary: "Create an API key", body: createBody, response: apiKey.extend(secret) })
  create(
    @ForTenant(ApiKeys) keys: ApiKeys,
    @Body() body: z.output<typeof createBody>,
  ): Promise<ApiKeyWithUsage & { key: string }> {
    return keys.create(body);
  }

  @Patch(":id")
  @Endpoint({ access: "developer", summary: "Change an API key's name or limits", body: updateBody, response: apiKey })
  update(
    @ForTenant(ApiKeys) keys: ApiKeys,
    @Param("id") id: string,
    @Body() body: z.output<typeof updateBody>,
  ): Promise<ApiKeyWithUsage> {
    return keys.update(id, body);
  }

  @Post(":id/rotate")
  @Endpoint({
    access: "developer",
    whileSuspended: true,
    summary: "Replace an API key's secret, keeping its limits and usage",
    response: apiKey.extend(secret),
  })
  rotate(@ForTenant(ApiKeys) keys: ApiKeys, @Param("id") id: string): Promise<ApiKeyWithUsage & { key: string }> {
    return keys.rotate(id);
  }

  @Delete(":id")
  @Endpoint({ access: "developer", summary: "Revoke an API key", status: 204 })
  revoke(@ForTenant(ApiKeys) keys: ApiKeys, @Param("id") id: string): Promise<void> {
    return keys.revoke(id);
  }
}
