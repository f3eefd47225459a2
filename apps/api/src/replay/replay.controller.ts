import { Body, Controller, Get, Param, Post, Query } from "@nestjs/common";
import { Monitoring, Replays } from "@sluice/control";
import type { BlockReplay, Explanation } from "@sluice/indexer";
import { z } from "zod";
import { deploymentHash, versionQuery } from "../deploy/shapes.ts";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { toFailureView } from "../monitoring/status-shape.ts";
import { explanationShape, replayShape } from "./replay-shapes.ts";

const blockNumber = z.coerce.number().pipe(z.int32().min(0));
const explainQuery = versionQuery.extend({
  type: z.string().min(1).max(200),
  id: z.string().max(4000),
  field: z.string().max(200).optional().describe("Only the changes of this field"),
  block: blockNumber.optional().describe("Only the changes in this block"),
  before: blockNumber.optional().describe("Only the changes before this block"),
  limit: z.coerce.number().pipe(z.int().min(1).max(500)).default(50).describe("The most blocks to run again"),
});
const replayBody = z.strictObject({
  ...versionQuery.shape,
  block: z.int32().min(0),
  build: deploymentHash.optional().describe("An uploaded subgraph to run in place of the deployed one"),
});

@Controller("v1/tenants/:tenant/subgraphs/:subgraph")
export class ReplayController {
  @Get("explain")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "An entity's changes, with the handler and the trigger of each",
    query: explainQuery,
    response: explanationShape,
  })
  async explain(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @ForTenant(Replays) replays: Replays,
    @Param("subgraph") name: string,
    @Query() { version, ...query }: z.output<typeof explainQuery>,
  ): Promise<Explanation> {
    return replays.run(await monitoring.deployment(name, version), { kind: "explain", ...query });
  }

  @Post("replay")
  @Endpoint({
    access: "developer",
    deployKey: true,
    readOnly: true,
    summary: "Run one block again on the state before it, and store nothing",
    body: replayBody,
    response: replayShape,
  })
  async replay(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @ForTenant(Replays) replays: Replays,
    @Param("subgraph") name: string,
    @Body() { version, ...task }: z.output<typeof replayBody>,
  ): Promise<object> {
    const deployment = await monitoring.deployment(name, version);
    const replay = await replays.run<BlockReplay>(deployment, { kind: "replay", ...task });
    return { ...replay, failures: replay.failures.map(toFailureView) };
  }
}
