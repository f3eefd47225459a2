import { randomUUID } from "node:crypto";
import { CHANNEL, CONDITION, Courier, type Outcome, SPACING_MS, usedThisMonth } from "@sluice/notify";
import { limitsOf, monthOf, type Platform } from "@sluice/platform";
import type { Delivery, Rule } from "@sluice/prisma";
import { noticeOf } from "./save-step.ts";

const RULES_AT_ONCE = 32;
/** So many slow receivers of one tenant, and no more, may occupy a worker. */
const RULES_PER_TENANT = 8;
/** A claim is renewed while its worker lives. Another takes over this long after a death. */
const CLAIM_MS = 6000;
const TURN_MS = 5000;
const FIRST_RETRY_MS = 1000;
const LONGEST_WAIT_MS = 3_600_000;
const GIVE_UP_MS = 3 * 86_400_000;
const OVER_QUOTA_MS = 30_000;
const GONE = 410;

// One rule for each target whose turn has come. The lock and the second test of `sendAt` keep other workers off it.
const CLAIM = `
  with due as (
    select distinct on (target) r.id, "tenantId", "sendAt" from control."Rule" r
    join control."Tenant" t on t.id = "tenantId" and t."deletedAt" is null and t."suspendedFor" is null
    where enabled and "sendAt" <= now() and "tenantId" <> all($3)
      and exists (select from control."Delivery" where status = 'pending' and "ruleId" = r.id)
      and not exists (select from control."Rule" o where o.target = r.target and o.sender is not null and o."sendAt" > now())
    order by target, "sendAt"
  ), ranked as (
    select id, "sendAt", row_number() over (partition by "tenantId" order by "sendAt") place from due
  ), locked as (
    select id from control."Rule" where "sendAt" <= now()
      and id in (select id from ranked where place <= ${RULES_PER_TENANT / 2} order by place, "sendAt" limit $2)
    for update skip locked
  )
  update control."Rule" set sender = $1, "sendAt" = now() + interval '${CLAIM_MS} ms'
  where id in (select id from locked) returning id, "tenantId"`;

/** Sends each rule's deliveries one at a time and in order, each until it succeeds or is three days old. */
export class Dispatcher {
  readonly #platform: Platform;
  readonly #courier: Courier;
  readonly #sending = new Map<string, { tenantId: string; sender: string; done: Promise<void> }>();
  #closed = false;

  constructor(platform: Platform) {
    this.#platform = platform;
    this.#courier = new Courier(platform.settings);
  }

  async tick(): Promise<void> {
    const { pool, log } = this.#platform;
    const held = [...this.#sending];
    if (held.length) {
      await pool.query(
        `update control."Rule" set "sendAt" = now() + interval '${CLAIM_MS} ms' where id = any($1) and sender = any($2)`,
        [held.map(([id]) => id), held.map(([, { sender }]) => sender)],
      );
    }
    if (this.#closed || held.length >= RULES_AT_ONCE) return;
    const crowded = [...Map.groupBy(held, ([, { tenantId }]) => tenantId)].filter(
      ([, rules]) => rules.length > RULES_PER_TENANT / 2,
    );
    const sender = randomUUID();
    const { rows } = await pool.query<{ id: string; tenantId: string }>(CLAIM, [
      sender,
      RULES_AT_ONCE - held.length,
      crowded.map(([id]) => id),
    ]);
    for (const { id, tenantId } of rows) {
      const done = this.#turn(id, sender)
        .catch((err: unknown) => log.warn({ err, rule: id }, "A rule's deliveries could not be sent"))
        .finally(() => this.#sending.get(id)?.sender === sender && this.#sending.delete(id));
      this.#sending.set(id, { tenantId, sender, done });
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#sending.values()].map(({ done }) => done));
  }

  async #turn(id: string, sender: string): Promise<void> {
    const { db, pool } = this.#platform;
    const rule = await db.rule.findUnique({ where: { id }, include: { tenant: { include: { plan: true } } } });
    if (!rule) return;
    const channel = CHANNEL.parse(rule.channel);
    // The warning that the quota is nearly used must not fall to the quota.
    const limit =
      CONDITION.parse(rule.condition).kind === "quota" ? Infinity : (limitsOf(rule.tenant).deliveries ?? Infinity);
    let used = await usedThisMonth(this.#platform, rule.tenantId, "deliveries");
    let pauseMs = 0;
    for (const until = Date.now() + TURN_MS; !pauseMs && !this.#closed && Date.now() < until;) {
      const where = { ruleId: id, status: "pending" as const, rule: { sender, enabled: true } };
      const delivery = await db.delivery.findFirst({ where, orderBy: { id: "asc" } });
      if (!delivery) break;
      if (used >= limit) {
        const error = `The plan allows ${limit} deliveries a month. It is sent once more are allowed`;
        await db.delivery.updateMany({ where: { id: delivery.id }, data: { error } });
        pauseMs = OVER_QUOTA_MS;
        break;
      }
      const outcome = await this.#courier.send(channel, rule.secret, delivery.messageId, noticeOf(delivery.payload));
      pauseMs = Math.max(await this.#record(rule, delivery, outcome), SPACING_MS[channel.kind]);
      if (outcome.delivered) used++;
    }
    await pool.query(
      `update control."Rule" set sender = null, "sendAt" = now() + $3 * interval '1 ms' where id = $1 and sender = $2`,
      [id, sender, pauseMs],
    );
    if (!SPACING_MS[channel.kind]) return;
    await pool.query(
      `update control."Rule" set "sendAt" = greatest("sendAt", now() + $2 * interval '1 ms') where target = $1`,
      [rule.target, SPACING_MS[channel.kind]],
    );
  }

  /** Gives how long to wait before the next attempt. */
  async #record(
    rule: Rule,
    delivery: Delivery,
    { delivered, httpStatus, error, retryAfterMs }: Outcome,
  ): Promise<number> {
    const { db, pool } = this.#platform;
    const expired = Date.now() - Number(delivery.createdAt) > GIVE_UP_MS;
    const status = delivered ? "delivered" : expired ? "failed" : "pending";
    await pool.query(
      `with noted as (
         update control."Delivery" set status = $2, "httpStatus" = $3, error = $4, attempts = attempts + 1, "lastTryAt" = now()
         where id = $1 and status = 'pending' returning status)
       insert into control."MonthlyDeliveries" as m select $5, $6, 1 from noted where status = 'delivered'
       on conflict ("tenantId", month) do update set deliveries = m.deliveries + 1`,
      [delivery.id, status, httpStatus, error, rule.tenantId, monthOf()],
    );
    if (httpStatus === GONE) {
      const data = {
        enabled: false,
        problem: "The receiver answered 410 Gone, so the rule was turned off",
        revision: { increment: 1 },
      };
      await db.rule.updateMany({ where: { id: rule.id }, data });
    }
    if (status !== "pending") return 0;
    const backOff = FIRST_RETRY_MS * 2 ** Math.min(delivery.attempts, 20) * (0.8 + Math.random() * 0.4);
    return Math.min(Math.max(backOff, retryAfterMs ?? 0), LONGEST_WAIT_MS);
  }
}
