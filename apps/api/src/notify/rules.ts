import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { Inject, Injectable } from "@nestjs/common";
import { backtest, type Backtest, CHANNEL, type Channel, CONDITION, type Condition, Courier } from "@sluice/notify";
import { newMessageId, newSecret, PROGRESS, RuleError, Sites, targetOf, testNotice } from "@sluice/notify";
import { limitsOf, Platform, readStatuses } from "@sluice/platform";
import type { Prisma, Rule, RuleKind } from "@sluice/prisma";
import { ReadError } from "@sluice/store";
import { RateLimits } from "../access/rate-limits.ts";
import { ApiError } from "../http/api-error.ts";
import type { TenantWithPlan } from "../http/endpoint.ts";
import { type Draft, showDelivery, type ShownDelivery, type ShownRule, showRule } from "./rule-shapes.ts";

const MAX_RULES = 2000;
const TESTS = { points: 20, seconds: 60, of: "test messages" };
const BACKTESTS = { points: 30, seconds: 60, of: "backtests" };

export interface RuleKey {
  tenantId: string;
  kind: RuleKind;
  id: string;
}

// Prisma's JSON types do not admit `unknown`, which here is parsed JSON.
const asJson = (value: object): Prisma.InputJsonObject => value as Prisma.InputJsonObject;

/** Turns what is wrong with a rule into a refusal. */
export function refusing<T>(work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw error instanceof RuleError || error instanceof ReadError ? new ApiError("invalid", error.message) : error;
  });
}

/** Stores and tries out webhooks and alerts. Workers check them and send their deliveries. */
@Injectable()
export class Rules {
  readonly sites: Sites;
  readonly #courier: Courier;

  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(RateLimits) private readonly rateLimits: RateLimits,
  ) {
    this.sites = new Sites(platform);
    this.#courier = new Courier(platform.settings);
  }

  find(key: RuleKey): Promise<Rule> {
    return this.platform.db.rule.findFirstOrThrow({ where: key });
  }

  async show(rules: Rule[]): Promise<ShownRule[]> {
    const where = { status: "pending" as const, ruleId: { in: rules.map(({ id }) => id) } };
    const pending = await this.platform.db.delivery.groupBy({ by: "ruleId", where, _count: true });
    return rules.map((rule) => showRule(rule, pending.find(({ ruleId }) => ruleId === rule.id)?._count ?? 0));
  }

  async create(
    tenant: TenantWithPlan,
    kind: RuleKind,
    draft: Draft,
    channel: Channel,
    fromBlock?: number,
  ): Promise<Rule> {
    const [id, tenantId] = [randomUUID(), tenant.id];
    await refusing(this.sites.check(tenantId, draft.condition, draft.template));
    await refusing(this.#courier.check(channel));
    const progress = await this.#freshProgress(tenantId, draft.condition, fromBlock);
    const limit = Math.min(limitsOf(tenant)[`${kind}s`] ?? Infinity, MAX_RULES);
    return this.platform.db.$transaction(async (db) => {
      await db.$executeRaw`select pg_advisory_xact_lock(hashtext(${`rules ${tenantId}`}))`;
      if ((await db.rule.count({ where: { tenantId, kind } })) >= limit) {
        throw new ApiError("quota_exceeded", `The plan allows ${limit} ${kind}s. A larger plan allows more.`);
      }
      const target = targetOf(tenantId, id, channel);
      const data = { ...draft, id, tenantId, kind, channel, target, progress, secret: newSecret() };
      return db.rule.create({ data: { ...data, condition: asJson(draft.condition) } });
    });
  }

  /** A new condition starts at the head. Any change also ends a back-off, so that a mended URL is tried at once. */
  async update(
    key: RuleKey,
    changes: Partial<Draft & { channel: Channel; enabled: boolean; secret: string }>,
  ): Promise<Rule> {
    const { db } = this.platform;
    const rule = await this.find(key);
    const { condition = CONDITION.parse(rule.condition), template = rule.template, channel } = changes;
    if (changes.condition || changes.template) await refusing(this.sites.check(key.tenantId, condition, template));
    if (channel) await refusing(this.#courier.check(channel));
    const restarts = !isDeepStrictEqual(condition, CONDITION.parse(rule.condition));
    await this.wake(rule);
    return db.rule.update({
      where: { id: rule.id },
      data: {
        ...changes,
        condition: asJson(condition),
        target: channel && targetOf(key.tenantId, rule.id, channel),
        progress: restarts ? await this.#freshProgress(key.tenantId, condition) : undefined,
        problem: null,
        revision: { increment: 1 },
      },
    });
  }

  async wake({ id }: Rule): Promise<void> {
    await this.platform.db.rule.updateMany({ where: { id, sender: null }, data: { sendAt: new Date() } });
  }

  /** Sends at once, past the queue, and tries only once. */
  async test(key: RuleKey): Promise<ShownDelivery> {
    const rule = await this.find(key);
    await this.rateLimits.spend(`rule-test:${key.tenantId}`, TESTS);
    const [notice, messageId] = [testNotice(rule), newMessageId()];
    const { delivered, httpStatus, error } = await this.#courier.send(
      CHANNEL.parse(rule.channel),
      rule.secret,
      messageId,
      notice,
    );
    const attempt = {
      status: delivered ? ("delivered" as const) : ("failed" as const),
      httpStatus,
      error,
      attempts: 1,
      lastTryAt: new Date(),
    };
    const data = { ruleId: rule.id, messageId, type: notice.type, payload: asJson(notice), ...attempt };
    return showDelivery(await this.platform.db.delivery.create({ data }));
  }

  async backtest(tenantId: string, draft: Draft, blocks: number): Promise<Backtest> {
    await this.rateLimits.spend(`backtest:${tenantId}`, BACKTESTS);
    await refusing(this.sites.check(tenantId, draft.condition, draft.template));
    return refusing(backtest(this.platform, this.sites, { ...draft, id: "", tenantId, blocks }));
  }

  /** Blocks that the chain has already are history, however much of it the subgraph has still to index. */
  async #freshProgress(tenantId: string, condition: Condition, asked?: number): Promise<Prisma.InputJsonObject> {
    if (!("entity" in condition)) return asJson(PROGRESS.parse({}));
    const deployment = await refusing(this.sites.deploymentOf(tenantId, condition.subgraph));
    const [status] = await readStatuses(this.platform, { id: deployment.id });
    const { stored, chainHead } = status ?? {};
    if (asked === undefined && !chainHead && !stored?.synced) {
      throw new ApiError("unavailable", `The head of ${deployment.network} is not known at present. Try again`);
    }
    const fromBlock = asked ?? Math.max(chainHead?.number ?? -1, stored?.head?.number ?? -1) + 1;
    return asJson(
      PROGRESS.parse({ deploymentId: deployment.id, topic: randomUUID(), fromBlock, nextBlock: fromBlock }),
    );
  }
}
