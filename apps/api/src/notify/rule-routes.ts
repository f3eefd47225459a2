import { Body, Delete, Get, Param, Post, Query } from "@nestjs/common";
import { Rules, type Page, type ReplaySelection, type RuleKey, type RuleKind } from "@sluice/control";
import { z } from "zod";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { givenTime, listOf, pageOf, type List } from "../http/shapes.ts";
import {
  deliveriesQuery,
  DELIVERY,
  RULE,
  RULE_WITH_SECRET,
  ruleParams as params,
  showDelivery,
  showRule,
  type ShownDelivery,
  type ShownRule,
} from "./rule-shapes.ts";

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

  @Get()
  @Endpoint({ access: "viewer", summary: "List the rules", response: listOf(RULE) })
  async list(@ForTenant(Rules) rules: Rules): Promise<List<ShownRule>> {
    return { items: (await rules.list(this.kind)).map(showRule) };
  }

  @Get(":id")
  @Endpoint({ access: "viewer", summary: "Read a rule", params, response: RULE })
  async get(@ForTenant(Rules) rules: Rules, @Param("id") id: string): Promise<ShownRule> {
    return showRule(await rules.get(this.key(id)));
  }

  @Delete(":id")
  @Endpoint({ access: "developer", summary: "Delete a rule with its deliveries", params, status: 204 })
  remove(@ForTenant(Rules) rules: Rules, @Param("id") id: string): Promise<void> {
    return rules.remove(this.key(id));
  }

  @Post(":id/secret")
  @Endpoint({ access: "developer", summary: "Replace the signing secret", params, response: RULE_WITH_SECRET })
  async rotate(@ForTenant(Rules) rules: Rules, @Param("id") id: string): Promise<ShownRule> {
    return showRule(await rules.rotateSecret(this.key(id)));
  }

  @Post(":id/test")
  @Endpoint({ access: "developer", summary: "Send a test message now", params, response: DELIVERY })
  async test(@ForTenant(Rules) rules: Rules, @Param("id") id: string): Promise<ShownDelivery> {
    return showDelivery(await rules.test(this.key(id)));
  }

  @Post(":id/retry")
  @Endpoint({ access: "developer", summary: "Try the waiting deliveries now", params, response: RULE })
  async retry(@ForTenant(Rules) rules: Rules, @Param("id") id: string): Promise<ShownRule> {
    return showRule(await rules.retry(this.key(id)));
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
    @ForTenant(Rules) rules: Rules,
    @Param("id") id: string,
    @Query() query: z.output<typeof deliveriesQuery>,
  ): Promise<Page<ShownDelivery>> {
    const { items, total } = await rules.deliveries(this.key(id), query);
    return { items: items.map(showDelivery), total };
  }

  @Post(":id/replay")
  @Endpoint({
    access: "developer",
    summary: "Queue past deliveries again, in order and with the same ids, and end any back-off",
    params,
    body: replayBody,
    response: z.object({ queued: z.int() }),
  })
  replay(
    @ForTenant(Rules) rules: Rules,
    @Param("id") id: string,
    @Body() body: ReplaySelection,
  ): Promise<{ queued: number }> {
    return rules.replay(this.key(id), body);
  }

  protected key(id: string): RuleKey {
    return { kind: this.kind, id };
  }
}
