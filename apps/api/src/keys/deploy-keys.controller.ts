import { Body, Controller, Delete, Get, Param, Patch, Post } from "@nestjs/common";
import { DeployKeys, type DeployKey } from "@sluice/control";
import { z } from "zod";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { label, listOf, type List } from "../http/shapes.ts";
import { allowedSubgraphs, secret, storedKey } from "./key-shapes.ts";

const updateBody = z.strictObject({ name: label, subgraphs: allowedSubgraphs.describe("Empty allows all.") }).partial();
const createBody = updateBody.extend({ name: label });
const withSecret = storedKey.extend(secret);

@Controller("v1/tenants/:tenant/deploy-keys")
export class DeployKeysController {
  @Get()
  @Endpoint({ access: "viewer", summary: "List deploy keys", response: listOf(storedKey) })
  async list(@ForTenant(DeployKeys) keys: DeployKeys): Promise<List<DeployKey>> {
    return { items: await keys.list() };
  }

  @Post()
  @Endpoint({ access: "developer", summary: "Create a deploy key", body: createBody, response: withSecret })
  create(
    @ForTenant(DeployKeys) keys: DeployKeys,
    @Body() body: z.output<typeof createBody>,
  ): Promise<DeployKey & { key: string }> {
    return keys.create(body);
  }

  @Patch(":id")
  @Endpoint({
    access: "developer",
    summary: "Change a deploy key's name or subgraphs",
    body: updateBody,
    response: storedKey,
  })
  update(
    @ForTenant(DeployKeys) keys: DeployKeys,
    @Param("id") id: string,
    @Body() body: z.output<typeof updateBody>,
  ): Promise<DeployKey> {
    return keys.update(id, body);
  }

  @Post(":id/rotate")
  @Endpoint({
    access: "developer",
    whileSuspended: true,
    summary: "Replace a deploy key's secret",
    response: withSecret,
  })
  rotate(@ForTenant(DeployKeys) keys: DeployKeys, @Param("id") id: string): Promise<DeployKey & { key: string }> {
    return keys.rotate(id);
  }

  @Delete(":id")
  @Endpoint({ access: "developer", summary: "Revoke a deploy key", status: 204 })
  revoke(@ForTenant(DeployKeys) keys: DeployKeys, @Param("id") id: string): Promise<void> {
    return keys.revoke(id);
  }
}
