import type { BillLine } from "@sluice/chain";
import { z } from "zod";

export const providerBillShape = z
  .array(
    z.object({
      method: z.string(),
      cause: z.string().describe("A field that a handler read, such as `transaction.from`, or a kind of work"),
      calls: z.number(),
      bytes: z.number().describe("The size of the replies, before compression"),
    }),
  )
  .describe("What the deployment has asked of EVM providers, most calls first");

export function sumBills(lines: BillLine[]): BillLine[] {
  return [...Map.groupBy(lines, ({ method, cause }) => `${method} ${cause}`).values()]
    .map((same) => same.reduce((a, b) => ({ ...a, calls: a.calls + b.calls, bytes: a.bytes + b.bytes })))
    .sort((a, b) => b.calls - a.calls);
}
