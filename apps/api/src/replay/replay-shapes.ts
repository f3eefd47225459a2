import { z } from "zod";
import { callShape, failureShape, namedValueShape, plainValueShape } from "../monitoring/status-shape.ts";

const entityKey = { type: z.string(), id: z.string() };
const write = {
  operation: z.enum(["create", "update", "remove"]),
  fields: z.array(z.object({ field: z.string(), before: plainValueShape, after: plainValueShape })),
};
const trigger = {
  transaction: z.string().nullable(),
  logIndex: z.int().nullable(),
  parameters: z.array(namedValueShape).describe("Of the event or the call"),
};

const step = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("load"), ...entityKey, found: z.boolean() }),
  z.object({ kind: z.literal("loadRelated"), ...entityKey, field: z.string(), count: z.int() }),
  z.object({ kind: z.literal("write"), ...entityKey, ...write }),
  callShape.extend({ kind: z.literal("call"), result: plainValueShape.describe("Null is a revert") }),
  z.object({ kind: z.literal("log"), level: z.string(), text: z.string() }),
  z.object({ kind: z.literal("createDataSource"), template: z.string(), parameter: z.string() }),
]);

export const replayShape = z.object({
  block: z.object({ number: z.int(), hash: z.string() }),
  handlers: z.array(
    z.object({ dataSource: z.string(), handler: z.string(), ...trigger, steps: z.array(step), failed: z.boolean() }),
  ),
  failures: z.array(failureShape),
  truncated: z.boolean().describe("Whether the block did more than the answer holds"),
  differences: z
    .array(
      z.object({
        ...entityKey,
        exists: z.object({ deployed: z.boolean(), build: z.boolean() }),
        fields: z.array(z.object({ field: z.string(), deployed: plainValueShape, build: plainValueShape })),
      }),
    )
    .nullable()
    .describe("With a build: how the entities end the block differently under it"),
});

export const explanationShape = z.object({
  ...entityKey,
  changes: z
    .array(
      z.object({
        block: z.int(),
        dataSource: z.string().nullable(),
        handler: z.string().nullable(),
        ...trigger,
        ...write,
        note: z.string().nullable().describe("Why only the block's net change is known"),
      }),
    )
    .describe("Newest first"),
  next: z.int().nullable().describe("The `before` that gives older changes"),
  prunedBefore: z.int().nullable(),
});
