import { Body, Controller, Param, Patch, Post } from "@nestjs/common";
import type { z } from "zod";
import { CurrentTenant, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { RuleRoutes } from "./rule-routes.ts";
import { NEW_WEBHOOK, RULE, RULE_WITH_SECRET, ruleParams, type ShownRule, WEBHOOK_CHANGES } from "./rule-shapes.ts";

@Controller("v1/tenants/:tenant/webhooks")
export class WebhooksController extends RuleRoutes {
  protected readonly kind = "webhook";

  @Post()
  @Endpoint({
    access: "developer",
    summary: "Create an entity webhook",
    body: NEW_WEBHOOK,
    response: RULE_WITH_SECRET,
    status: 201,
  })
  async create(
    @CurrentTenant() tenant: TenantWithPlan,
    @Body() { name, url, fromBlock, ...rows }: z.output<typeof NEW_WEBHOOK>,
  ): Promise<ShownRule> {
    const condition = { kind: "entity" as const, ...rows };
    const draft = { name: name ?? `${rows.subgraph} ${rows.entity}`, condition, template: null, cooldownSeconds: 0 };
    return this.shown(await this.rules.create(tenant, this.kind, draft, { kind: "webhook", url }, fromBlock));
  }

  @Patch(":id")
  @Endpoint({
    access: "developer",
    summary: "Rename, redirect, pause or resume a webhook",
    params: ruleParams,
    body: WEBHOOK_CHANGES,
    response: RULE,
  })
  async update(
    @CurrentTenant() tenant: TenantWithPlan,
    @Param("id") id: string,
    @Body() { url, ...changes }: z.output<typeof WEBHOOK_CHANGES>,
  ): Promise<ShownRule> {
    return this.shown(
      await this.rules.update(this.key(tenant, id), {
        ...changes,
        channel: url ? { kind: "webhook", url } : undefined,
      }),
    );
  }
}
