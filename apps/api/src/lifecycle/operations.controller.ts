import { Body, Controller, Get, Inject, Param, Post, Query } from "@nestjs/common";
import { cancelOperation, OperationRefusal, type OperationRequest, Platform, startOperation } from "@sluice/platform";
import { type Deployment, type Operation, OperationKind, OperationState, type Tenant } from "@sluice/prisma";
import { z } from "zod";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, Endpoint } from "../http/endpoint.ts";
import { type Page, pageOf, pageQuery, type PageQuery, slice, time } from "../http/shapes.ts";
import { findDeployment } from "./find-deployment.ts";

const operation = z.object({
  id: z.int(),
  kind: z.enum(OperationKind),
  state: z.enum(OperationState),
  progress: z.number().describe("From 0 to 1."),
  error: z.string().nullable().describe("Why it failed, or while it is open, why its last try did."),
  createdAt: time,
  endedAt: time.nullable(),
});
const byId = z.object({ id: z.coerce.number().pipe(z.int32().min(1)) });
const rewindBody = z.strictObject({
  block: z.union([z.int32().min(0), z.literal("start")]).describe("The last block to keep, or `start` to keep none."),
});
const pruneBody = z.strictObject({
  historyBlocks: z.int32().min(1).describe("How many blocks of history to keep. At least the reorg threshold is kept."),
  once: z.boolean().default(false).describe("Unless set, the history is kept this short from now on."),
});
const moveBody = z.strictObject({ shard: z.string().min(1).max(100) });
const start = { access: "developer", deployKey: true, response: operation, status: 202 } as const;

@Controller("v1/tenants/:tenant/deployments/:hash")
export class OperationsController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Post("rewind")
  @Endpoint({ ...start, summary: "Undo the blocks after one, and index them again", body: rewindBody })
  async rewind(
    @CurrentTenant() tenant: Tenant,
    @Param("hash") hash: string,
    @Body() { block }: z.output<typeof rewindBody>,
  ): Promise<Operation> {
    const deployment = await findDeployment(this.platform.db, tenant.id, hash);
    return begin(this.platform, deployment, { kind: "rewind", block: block === "start" ? null : block });
  }

  @Post("prune")
  @Endpoint({ ...start, summary: "Remove old versions of entities", body: pruneBody, whileSuspended: true })
  async prune(
    @CurrentTenant() tenant: Tenant,
    @Param("hash") hash: string,
    @Body() body: z.output<typeof pruneBody>,
  ): Promise<Operation> {
    return begin(this.platform, await findDeployment(this.platform.db, tenant.id, hash), { kind: "prune", ...body });
  }

  @Get("operations")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "List rewinds, prunes and moves, newest first",
    query: pageQuery,
    response: pageOf(operation),
  })
  async list(
    @CurrentTenant() tenant: Tenant,
    @Param("hash") hash: string,
    @Query() query: PageQuery,
  ): Promise<Page<Operation>> {
    const { db } = this.platform;
    const where = { deploymentId: (await findDeployment(db, tenant.id, hash)).id };
    const items = await db.operation.findMany({ where, orderBy: { id: "desc" }, ...slice(query) });
    return { items, total: await db.operation.count({ where }) };
  }

  @Get("operations/:id")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "Read an operation's progress",
    params: byId,
    response: operation,
  })
  get(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Param("hash") hash: string,
    @Param("id") id: number,
  ): Promise<Operation> {
    return this.platform.db.operation.findFirstOrThrow({ where: { id, deployment: { tenantId, hash } } });
  }

  @Post("operations/:id/cancel")
  @Endpoint({
    access: "developer",
    deployKey: true,
    summary: "Call off a rewind or a prune that has not ended",
    params: byId,
    response: operation,
  })
  async cancel(
    @CurrentTenant() tenant: Tenant,
    @Param("hash") hash: string,
    @Param("id") id: number,
  ): Promise<Operation> {
    const found = await this.get(tenant, hash, id);
    if (found.kind === "move") throw new ApiError("forbidden", "Only the operator can call off a move");
    return cancelOperation(this.platform, id);
  }
}

@Controller("v1/admin/deployments/:id")
export class MovesController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Post("move")
  @Endpoint({
    access: "admin",
    summary: "Move a deployment to another shard while it serves",
    params: byId,
    body: moveBody,
    response: operation,
    status: 202,
  })
  async start(@Param("id") id: number, @Body() { shard }: z.output<typeof moveBody>): Promise<Operation> {
    return begin(this.platform, await this.platform.db.deployment.findUniqueOrThrow({ where: { id } }), {
      kind: "move",
      shard,
    });
  }

  @Get("move")
  @Endpoint({
    access: "admin",
    summary: "Read the progress of a deployment's latest move",
    params: byId,
    response: operation,
  })
  get(@Param("id") deploymentId: number): Promise<Operation> {
    return this.platform.db.operation.findFirstOrThrow({
      where: { deploymentId, kind: "move" },
      orderBy: { id: "desc" },
    });
  }

  @Post("move/cancel")
  @Endpoint({
    access: "admin",
    summary: "Call off a move that has not switched yet",
    params: byId,
    response: operation,
  })
  async cancel(@Param("id") deploymentId: number): Promise<Operation> {
    return cancelOperation(this.platform, (await this.get(deploymentId)).id);
  }
}

async function begin(platform: Platform, deployment: Deployment, request: OperationRequest): Promise<Operation> {
  try {
    return await startOperation(platform, deployment, request);
  } catch (error) {
    throw error instanceof OperationRefusal ? new ApiError("conflict", error.message) : error;
  }
}
