import type { Plan } from "@sluice/prisma";

export const CURRENCY = "usd";
export const METER_EVENT = "sluice_queries";

export function isPaid({ baseCents, centsPer100k }: Plan): boolean {
  return baseCents > 0 || centsPer100k > 0;
}

/** A price at Stripe cannot change, so its key holds its terms: a changed plan gets new prices. */
export function lookupKeysOf({ id, baseCents, includedQueries, centsPer100k }: Plan): {
  base: string;
  queries: string;
} {
  return { base: `sluice_${id}_base_${baseCents}`, queries: `sluice_${id}_queries_${includedQueries}_${centsPer100k}` };
}

/** The price of one query in cents, written out exactly. */
export function centsPerQuery({ centsPer100k }: Pick<Plan, "centsPer100k">): string {
  const digits = String(centsPer100k).padStart(6, "0");
  return `${digits.slice(0, -5)}.${digits.slice(-5)}`;
}

/** A whole month's bill, to the nearest cent. */
export function monthlyCents(
  plan: Pick<Plan, "baseCents" | "includedQueries" | "centsPer100k">,
  queries: number,
): number {
  const metered = BigInt(Math.max(0, queries - plan.includedQueries)) * BigInt(plan.centsPer100k);
  return plan.baseCents + Number((metered + 50_000n) / 100_000n);
}
