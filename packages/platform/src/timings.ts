import { z } from "zod";
import { providerBillShape, sumBills } from "./provider-bill.ts";

/** Where a deployment's indexing time went. The stages overlap, so only time spent waiting for one counts. */
export const timingsShape = z.object({
  providerMs: z.number(),
  callsMs: z.number(),
  databaseMs: z.number(),
  lookAheadMs: z.number(),
  /** By `<data source>.<handler>`. */
  handlers: z.record(z.string(), z.object({ count: z.number(), ms: z.number() })),
  blocks: z.number(),
  triggers: z.number(),
  calls: z.number(),
  providerBill: providerBillShape,
});

export type Timings = z.output<typeof timingsShape>;

/** The indexer's own totals have no bill. */
type ReportedTimings = Omit<Timings, "providerBill"> & Partial<Pick<Timings, "providerBill">>;

const TOTALS = ["providerMs", "callsMs", "databaseMs", "lookAheadMs", "blocks", "triggers", "calls"] as const;

export function sumTimings(...parts: (ReportedTimings | undefined)[]): Timings {
  const sum = { providerMs: 0, callsMs: 0, databaseMs: 0, lookAheadMs: 0, blocks: 0, triggers: 0, calls: 0 };
  const handlers = new Map<string, { count: number; ms: number }>();
  for (const part of parts.filter((given) => given !== undefined)) {
    for (const total of TOTALS) sum[total] += part[total];
    for (const [name, { count, ms }] of Object.entries(part.handlers)) {
      const before = handlers.get(name) ?? { count: 0, ms: 0 };
      handlers.set(name, { count: before.count + count, ms: before.ms + ms });
    }
  }
  const providerBill = sumBills(parts.flatMap((part) => part?.providerBill ?? []));
  return { ...sum, providerBill, handlers: Object.fromEntries(handlers) };
}

export function storedTimings(json: unknown): Timings {
  return timingsShape.safeParse({ providerBill: [], ...Object(json) }).data ?? sumTimings();
}
