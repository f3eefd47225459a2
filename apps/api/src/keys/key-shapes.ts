import { z } from "zod";
import { subgraphName } from "../deploy/shapes.ts";
import { time } from "../http/shapes.ts";

export const MAX_LIST_ENTRIES = 200;

export const storedKey = z.object({
  id: z.string(),
  name: z.string(),
  prefix: z.string(),
  subgraphs: z.array(z.string()),
  createdAt: time,
  lastUsedAt: time.nullable(),
});

export const secret = { key: z.string().describe("Shown this once.") };

export const allowedSubgraphs = z
  .array(
    z
      .string()
      .trim()
      .refine((text) => subgraphName.safeParse(text.replace(/^[a-z\d-]+:/, "")).success, "must be a subgraph's name"),
  )
  .max(MAX_LIST_ENTRIES)
  .describe("Names; `<tenant>:<name>` for another tenant's published subgraph. Empty allows all.");
