import { Controller, Delete, Get, Param, Post, Query } from "@nestjs/common";
import { Deployments, type DeploymentDetails, type Page, type PageQuery } from "@sluice/control";
import { z } from "zod";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { pageOf, pageQuery, time } from "../http/shapes.ts";
import { healthShape } from "../monitoring/status-shape.ts";

const deployment = z.object({
  id: z.int(),
  hash: z.string(),
  network: z.string(),
  shard: z.string(),
  paused: z.boolean(),
  historyBlocks: z.int().nullable().describe("The most that any name wants. Null leaves it to `indexerHints.prune`."),
  createdAt: time,
  syncedAt: time.nullable(),
  unusedSince: time.nullable().describe("Since when it is neither current, pending nor tagged. Its data then expires."),
  health: healthShape,
  subgraphs: z.array(z.string()).describe("Every subgraph that a change to it reaches."),
});
const change = { access: "developer", deployKey: true, response: deployment } as const;

@Controller("v1/tenants/:tenant/deployments")
export class DeploymentsController {
  @Get()
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "List deployments, newest first",
    query: pageQuery,
    response: pageOf(deployment),
  })
  list(@ForTenant(Deployments) deployments: Deployments, @Query() query: PageQuery): Promise<Page<DeploymentDetails>> {
    return deployments.list(query);
  }

  @Get(":hash")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "Read a deployment, with the subgraphs that share it",
    response: deployment,
  })
  get(@ForTenant(Deployments) deployments: Deployments, @Param("hash") hash: string): Promise<DeploymentDetails> {
    return deployments.get(hash);
  }

  @Post(":hash/pause")
  @Endpoint({ ...change, summary: "Stop indexing; queries are still answered", whileSuspended: true })
  async pause(
    @ForTenant(Deployments) deployments: Deployments,
    @Param("hash") hash: string,
  ): Promise<DeploymentDetails> {
    await deployments.setPaused(hash, true);
    return deployments.get(hash);
  }

  @Post(":hash/resume")
  @Endpoint({ ...change, summary: "Go on indexing" })
  async resume(
    @ForTenant(Deployments) deployments: Deployments,
    @Param("hash") hash: string,
  ): Promise<DeploymentDetails> {
    await deployments.setPaused(hash, false);
    return deployments.get(hash);
  }

  @Post(":hash/restart")
  @Endpoint({ ...change, summary: "Start indexing anew from the head, which retries a failed block" })
  async restart(
    @ForTenant(Deployments) deployments: Deployments,
    @Param("hash") hash: string,
  ): Promise<DeploymentDetails> {
    await deployments.restart(hash);
    return deployments.get(hash);
  }

  @Delete(":hash")
  @Endpoint({
    access: "developer",
    deployKey: true,
    summary: "Drop an unused deployment's data without waiting for it to expire",
    status: 204,
  })
  remove(@ForTenant(Deployments) deployments: Deployments, @Param("hash") hash: string): Promise<void> {
    return deployments.remove(hash);
  }
}
