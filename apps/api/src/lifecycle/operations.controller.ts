import { Body, Controller, Get, Inject, Param, Post, Query } from "@nestjs/common";
import {
  Moves,
  OperationKind,
  Operations,
  OperationState,
  type Operation,
  type Page,
  type PageQuery,
  type StartedOperation,
} from "@sluice/control";
import { z } from "zod";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { pageOf, pageQuery, time } from "../http/shapes.ts";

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
const started = operation.extend({ subgraphs: z.array(z.string()).describe("Every subgraph that it reaches.") });
const start = { access: "developer", deployKey: true, response: started, status: 202 } as const;

@Controller("v1/tenants/:tenant/deployments/:hash")
export class OperationsController {
  @Post("rewind")
  @Endpoint({ ...start, summary: "Undo the blocks after one, and index them again", body: rewindBody })
  rewind(
    @ForTenant(Operations) operations: Operations,
    @Param("hash") hash: string,
    @Body() { block }: z.output<typeof rewindBody>,
  ): Promise<StartedOperation> {
    return operations.rewind(hash, block === "start" ? null : block);
  }

  @Post("prune")
  @Endpoint({ ...start, summary: "Remove old versions of entities", body: pruneBody, whileSuspended: true })
  prune(
    @ForTenant(Operations) operations: Operations,
    @Param("hash") hash: string,
    @Body() body: z.output<typeof pruneBody>,
  ): Promise<StartedOperation> {
    return operations.prune(hash, body);
  }

  @Get("operations")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "List rewinds, prunes and moves, newest first",
    query: pageQuery,
    response: pageOf(operation),
  })
  list(
    @ForTenant(Operations) operations: Operations,
    @Param("hash") hash: string,
    @Query() query: PageQuery,
  ): Promise<Page<Operation>> {
    return operations.list(hash, query);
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
    @ForTenant(Operations) operations: Operations,
    @Param("hash") hash: string,
    @Param("id") id: number,
  ): Promise<Operation> {
    return operations.get(hash, id);
  }

  @Post("operations/:id/cancel")
  @Endpoint({
    access: "developer",
    deployKey: true,
    summary: "Call off a rewind or a prune that has not ended",
    params: byId,
    response: operation,
  })
  cancel(
    @ForTenant(Operations) operations: Operations,
    @Param("hash") hash: string,
    @Param("id") id: number,
  ): Promise<Operation> {
    return operations.cancel(hash, id);
  }
}

@Controller("v1/admin/deployments/:id")
export class MovesController {
  constructor(@Inject(Moves) private readonly moves: Moves) {}

  @Post("move")
  @Endpoint({
    access: "admin",
    summary: "Move a deployment to another shard while it serves",
    params: byId,
    body: moveBody,
    response: operation,
    status: 202,
  })
  start(@Param("id") id: number, @Body() { shard }: z.output<typeof moveBody>): Promise<Operation> {
    return this.moves.start(id, shard);
  }

  @Get("move")
  @Endpoint({
    access: "admin",
    summary: "Read the progress of a deployment's latest move",
    params: byId,
    response: operation,
  })
  get(@Param("id") id: number): Promise<Operation> {
    return this.moves.latest(id);
  }

  @Post("move/cancel")
  @Endpoint({
    access: "admin",
    summary: "Call off a move that has not switched yet",
    params: byId,
    response: operation,
  })
  cancel(@Param("id") id: number): Promise<Operation> {
    return this.moves.cancelLatest(id);
  }
}
