import { Body, Delete, Get, Inject, Param, Post, Query } from "@nestjs/common";
import { newSecret } from "@sluice/notify";
import { Platform } from "@sluice/platform";
import type { Rule, RuleKind } from "@sluice/prisma";
import { z } from "zod";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { givenTime, type List, listOf, type Page, pageOf, slice } from "../http/shapes.ts";
import { deliveriesQuery, DELIVERY, RULE, RULE_WITH_SECRET, ruleParams as params } from "./rule-shapes.ts";
import { showDelivery, type ShownDelivery, type ShownRule } from "./rule-shapes.ts";
import { type RuleKey, Rules } from "./rules.ts";

const MAX_REPLAYED = 10_000;

const replayBody = z.union([
  z.strictObject({
    ids: z
      .array(z.string().regex(/^msg_\w{1,64}$/))
      .min(1)
      .max(1000),
  }),
  z.strictObject({ since: givenTime, status: z.enum(["delivered", "failed"]).optional() }),
]);

/** The routes that webhooks and alerts share. */
export abstract class RuleRoutes {
  protected abstract readonly kind: RuleKind;
  @Inject(Platform) protected readonly platform!: Platform;
  @Inject(Rules) protected readonly rules!: Rules;

  @Get()
  @Endpoint({ access: "viewer", summary: "List the rules", response: listOf(RULE) })
  async list(@CurrentTenant() { id: tenantId }: TenantWithPlan): Promise<List<ShownRule>> {
    const rules = await this.platform.db.rule.findMany({
      where: { tenantId, kind: this.kind },
      orderBy: { createdAt: "asc" },
    });
    return { items: await this.rules.show(rules) };
  }

  @Get(":id")
  @Endpoint({ access: "viewer", summary: "Read a rule", params, response: RULE })
  async get(@CurrentTenant() tenant: TenantWithPlan, @Param("id") id: string): Promise<ShownRule> {
    return this.shown(await this.rules.find(this.key(tenant, id)));
  }

  @Delete(":id")
  @Endpoint({ access: "developer", summary: "Delete a rule with its deliveries", params, status: 204 })
  async remove(@CurrentTenant() tenant: TenantWithPlan, @Param("id") id: string): Promise<void> {
    await this.platform.db.rule.delete({ where: this.key(tenant, id) });
  }

  @Post(":id/secret")
  @Endpoint({ access: "developer", summary: "Replace the signing secret", params, response: RULE_WITH_SECRET })
  async rotate(@CurrentTenant() tenant: TenantWithPlan, @Param("id") id: string): Promise<ShownRule> {
    return this.shown(await this.rules.update(this.key(tenant, id), { secret: newSecret() }));
  }

  @Post(":id/test")
  @Endpoint({ access: "developer", summary: "Send a test message now", params, response: DELIVERY })
  test(@CurrentTenant() tenant: TenantWithPlan, @Param("id") id: string): Promise<ShownDelivery> {
    return this.rules.test(this.key(tenant, id));
  }

  @Get(":id/deliveries")
  @Endpoint({
    access: "viewer",
    summary: "The delivery log, newest first",
    params,
    query: deliveriesQuery,
    response: pageOf(DELIVERY),
  })
  async deliveries(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("id") id: string,
    @Query() query: z.output<typeof deliveriesQuery>,
  ): Promise<Page<ShownDelivery>> {
    const { db } = this.platform;
    const where = { ruleId: (await this.rules.find(this.key(tenant, id))).id, status: query.status };
    const deliveries = await db.delivery.findMany({ where, orderBy: { id: "desc" }, ...slice(query) });
    return { items: deliveries.map(showDelivery), total: await db.delivery.count({ where }) };
  }

  @Post(":id/replay")
  @Endpoint({
    access: "developer",
    summary: "Queue past deliveries again, in order and with the same ids, and end any back-off",
    params,
    body: replayBody,
    response: z.object({ queued: z.int() }),
  })
  async replay(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("id") id: string,
    @Body() body: z.output<typeof replayBody>,
  ): Promise<{ queued: number }> {
    const { db } = this.platform;
    const rule = await this.rules.find(this.key(tenant, id));
    const chosen =
      "ids" in body ? { messageId: { in: body.ids } } : { createdAt: { gte: body.since }, status: body.status };
    const where = { ruleId: rule.id, NOT: { status: "pending" as const }, ...chosen };
    const past = await db.delivery.findMany({
      where,
      orderBy: { id: "asc" },
      select: { id: true, messageId: true },
      take: MAX_REPLAYED + 1,
    });
    if (
      past.length + (await db.delivery.count({ where: { ruleId: rule.id, status: "pending" } })) > 2 * MAX_REPLAYED ||
      past.length > MAX_REPLAYED
    ) {
      throw new ApiError(
        "too_large",
        `A replay may hold ${MAX_REPLAYED} deliveries, and a queue twice as many. Choose fewer`,
      );
    }
    const originals = [...Map.groupBy(past, ({ messageId }) => messageId).values()].flatMap(
      ([first]) => first?.id ?? [],
    );
    const queued = await db.$executeRaw`
      insert into control."Delivery" ("ruleId", "messageId", type, payload)
      select "ruleId", "messageId", type, payload from control."Delivery" where id = any(${originals}::int8[]) order by id`;
    await this.rules.wake(rule);
    return { queued };
  }

  protected key({ id: tenantId }: TenantWithPlan, id: string): RuleKey {
    return { tenantId, kind: this.kind, id };
  }

  /** It holds the secret, which only a route that names it in its response lets out. */
  protected async shown(rule: Rule): Promise<ShownRule> {
    return (await this.rules.show([rule]))[0]!;
  }
}
