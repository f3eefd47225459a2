import { z } from "zod";
import { providerBillShape, sumBills } from "./provider-bill.ts";

/** Where a deployment's indexing time went. The stages overlap, so only time spent waiting for one counts. */
export const timingsShape = z.object({
  providerMs: z.number(),
  callsMs: z.number(),
  databaseMs: z.number(),
  lookAheadMs: z.number(),
  /** The time that commits waited for the proof of indexing. */
  proofMs: z.number(),
  /** The time spent hashing that proof. Most of it is on other threads, so it is no part of the sum. */
  proofWorkMs: z.number(),
  /** Estimates of two parts of the handlers' time: the host's arithmetic, and copying entities in and out. */
  arithmeticMs: z.number(),
  copyingMs: z.number(),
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

const NO_TOTALS = {
  providerMs: 0,
  callsMs: 0,
  databaseMs: 0,
  lookAheadMs: 0,
  proofMs: 0,
  proofWorkMs: 0,
  arithmeticMs: 0,
  copyingMs: 0,
  blocks: 0,
  triggers: 0,
  calls: 0,
};
const TOTALS = Object.keys(NO_TOTALS) as (keyof typeof NO_TOTALS)[];

export function sumTimings(...parts: (ReportedTimings | undefined)[]): Timings {
  const sum = { ...NO_TOTALS };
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

/** What an earlier release did not measure counts as nothing. */
export function storedTimings(json: unknown): Timings {
  return timingsShape.safeParse({ ...sumTimings(), ...Object(json) }).data ?? sumTimings();
}
