import { alertNotice, type Condition, type ConditionOf, type Finding, Judge } from "@sluice/notify";
import { observeHealth, observeWindow, type Progress, quotaObserver, RuleError } from "@sluice/notify";
import { type Site, type Sites, usedThisMonth } from "@sluice/notify";
import { type Platform, readStatuses } from "@sluice/platform";
import type { Rule } from "@sluice/prisma";
import { relayChanges, relayUnmatched } from "./relay-outbox.ts";
import type { Step } from "./save-step.ts";

/** A rule whose receiver is this far behind stops queueing. It catches up from the outbox and the history. */
const MAX_PENDING = 10_000;

export interface RuleToCheck {
  rule: Rule;
  condition: Condition;
  progress: Progress;
  /** Null for a condition that names no entities. */
  site: Site | null;
}

/** Finds what a rule has to say since its last check. */
export async function checkRule(
  platform: Platform,
  sites: Sites,
  { rule, condition, progress, site }: RuleToCheck,
): Promise<Step> {
  const judge = new Judge(progress.memory, rule.cooldownSeconds);
  const stepOf = (findings: (Finding | null)[], nextBlock = progress.nextBlock): Step => ({
    progress: { ...progress, nextBlock, memory: judge.memory },
    outgoing: findings.flatMap((finding) =>
      finding ? [{ notice: alertNotice(rule, condition.kind, finding), block: null }] : [],
    ),
    unfinished: false,
  });

  if (condition.kind === "quota") {
    const observe = await quotaObserver(platform, rule.tenantId, condition);
    return stepOf([
      judge.state(observe(await usedThisMonth(platform, rule.tenantId, condition.limit), Date.now() * 1000)),
    ]);
  }
  if (condition.kind === "health") {
    const { id } = await sites.deploymentOf(rule.tenantId, condition.subgraph);
    const statuses = await readStatuses(platform, { id });
    return stepOf(
      statuses.map((status) =>
        judge.state(observeHealth(condition, status, judge.memory.firing), condition.forSeconds),
      ),
    );
  }
  if (!site) throw new RuleError(`Nothing is deployed as ${condition.subgraph}`);
  if (condition.kind === "window") {
    return site.reader.view(async (view) => {
      const to = (view.head?.number ?? -1) - condition.confirmations;
      if (to < progress.fromBlock) return stepOf([]);
      // After a reorg the head may be no higher than before. It is then judged again.
      const observations = await observeWindow(view, site.rows, condition, Math.min(progress.nextBlock, to), to);
      const findings = Array.from(observations, (observation) => judge.state(observation));
      return stepOf(findings, ((await view.blockAtOrBefore(to))?.number ?? to) + 1);
    });
  }

  const backlog = await platform.db.delivery.findFirst({
    where: { ruleId: rule.id, status: "pending" },
    skip: MAX_PENDING,
    select: { id: true },
  });
  if (backlog) return { ...stepOf([]), unfinished: true };
  if (condition.kind === "entity") return relayChanges(rule, condition, site, progress);
  return relayUnmatched(rule, condition, [site, await currentCounterpart(platform, sites, rule, condition)], progress);
}

/** What a lagging subgraph lacks may well have arrived. */
async function currentCounterpart(
  platform: Platform,
  sites: Sites,
  rule: Rule,
  { counterpart }: ConditionOf<"unmatched">,
): Promise<Site> {
  const other = await sites.find(rule.tenantId, counterpart);
  const [status] = await readStatuses(platform, { id: other.deployment.id });
  const state = status?.health.state;
  if (state !== "synced") throw new RuleError(`Waiting for ${counterpart.subgraph}, which is ${state ?? "gone"}`);
  return other;
}
