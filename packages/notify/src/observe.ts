// How each lasting condition stands now, or stood over a range of blocks.
import { type DeploymentStatus, limitsOf, monthOf, type Platform } from "@sluice/platform";
import type { ChangeView, RowSet } from "@sluice/store";
import { type Observation, slideWindow } from "./judge.ts";
import type { ConditionOf } from "./shapes.ts";

export async function observeWindow(
  view: ChangeView,
  rows: RowSet,
  condition: ConditionOf<"window">,
  from: number,
  to: number,
): Promise<Iterable<Observation>> {
  const last = await view.blockAtOrBefore(to);
  if (!last || last.number < from) return [];
  const after = { number: from - 1, time: (await view.blockAtOrBefore(from - 1))?.time ?? 0 };
  const start = (await view.blockAtTime(after.time - condition.windowSeconds * 1e6)) + 1;
  const totals = await view.totals(rows, condition.sum ?? null, { from: start, to: last.number });
  return slideWindow(condition, totals, after, last);
}

export function observeHealth(
  { subgraph, states }: ConditionOf<"health">,
  { health }: DeploymentStatus,
  firing: boolean,
): Observation {
  const { state, lagBlocks } = health;
  const cause = health.cause ?? `${lagBlocks ?? "an unknown number of"} blocks from the head`;
  // A pause, or a move from one bad state to another, is no recovery.
  const holds =
    states.some((watched) => watched === state) ||
    (firing && (state === "paused" || state === "failed" || state === "stalled"));
  return { time: Date.now() * 1000, holds, values: { subgraph, state, cause } };
}

export async function usedThisMonth(
  { db }: Platform,
  tenantId: string,
  limit: "queries" | "deliveries",
): Promise<number> {
  const where = { tenantId, month: monthOf() };
  if (limit === "deliveries") return (await db.monthlyDeliveries.findFirst({ where }))?.deliveries ?? 0;
  return Number((await db.monthlyUsage.aggregate({ where, _sum: { queries: true } }))._sum.queries);
}

/** Gives the function that judges a month's usage. A plan with no limit on queries is held to those it includes. */
export async function quotaObserver(
  { db }: Platform,
  tenantId: string,
  { limit, percent }: ConditionOf<"quota">,
): Promise<(used: number, time: number) => Observation> {
  const tenant = await db.tenant.findUniqueOrThrow({ where: { id: tenantId }, include: { plan: true } });
  const included = limit === "queries" && tenant.plan.includedQueries > 0 ? tenant.plan.includedQueries : null;
  const allowed = limitsOf(tenant)[limit] ?? included;
  return (used, time) => ({
    time,
    holds: allowed !== null && used * 100 >= allowed * percent,
    values: { used, allowed, limit },
  });
}
