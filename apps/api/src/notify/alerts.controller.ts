import { Body, Controller, Get, Inject, Param, Patch, Post } from "@nestjs/common";
import { Rules, type Draft, type TenantWithPlan } from "@sluice/control";
import { CONDITION, placeholdersFor, type Backtest } from "@sluice/notify";
import type { Settings } from "@sluice/platform";
import { z } from "zod";
import { CurrentTenant, Endpoint, ForTenant } from "../http/endpoint.ts";
import { InjectSettings } from "../http/providers.ts";
import { AlertDrafter } from "./alert-drafter.ts";
import { RuleRoutes } from "./rule-routes.ts";
import {
  ALERT_CHANGES,
  BACKTEST,
  backtestBlocks,
  DRAFT,
  NEW_ALERT,
  RULE,
  RULE_WITH_SECRET,
  ruleParams as params,
  SHOWN_CONDITION,
  showRule,
  type ShownRule,
} from "./rule-shapes.ts";

const trial = DRAFT.extend({ name: DRAFT.shape.name.default("Alert"), blocks: backtestBlocks });
const savedTrial = z.strictObject({ blocks: backtestBlocks }).prefault({});
const wish = z.strictObject({
  subgraph: z.string().min(1).max(255),
  text: z.string().trim().min(1).max(2000).describe("Such as: Tell me when more than 10,000 USDC moves"),
});
const proposal = z.object({
  draft: z
    .object({ name: z.string(), condition: SHOWN_CONDITION, template: z.string().nullable(), cooldownSeconds: z.int() })
    .describe("It is not saved. Add a channel and POST it to create the alert."),
  backtest: BACKTEST,
});
const options = z.object({
  plainLanguage: z.boolean(),
  email: z.boolean(),
  placeholders: z
    .record(z.string(), z.array(z.string()))
    .describe("What a message can show, by the kind of condition."),
});
const PLACEHOLDERS = Object.fromEntries(
  CONDITION.options.map(({ shape: { kind } }) => [kind.value, placeholdersFor(kind.value, ["<field>"])]),
);

@Controller("v1/tenants/:tenant/alerts")
export class AlertsController extends RuleRoutes {
  protected readonly kind = "alert";
  @InjectSettings() private readonly settings!: Settings;
  @Inject(AlertDrafter) private readonly drafter!: AlertDrafter;

  @Get("options")
  @Endpoint({ access: "viewer", summary: "What this server's operator has set up for alerts", response: options })
  options(): z.output<typeof options> {
    const { LLM_URL, SMTP_URL } = this.settings;
    return { plainLanguage: Boolean(LLM_URL), email: Boolean(SMTP_URL), placeholders: PLACEHOLDERS };
  }

  @Post()
  @Endpoint({
    access: "developer",
    summary: "Create an alert",
    body: NEW_ALERT,
    response: RULE_WITH_SECRET,
    status: 201,
  })
  async create(
    @ForTenant(Rules) rules: Rules,
    @Body() { channel, ...draft }: z.output<typeof NEW_ALERT>,
  ): Promise<ShownRule> {
    return showRule(await rules.create(this.kind, draft, channel));
  }

  @Patch(":id")
  @Endpoint({
    access: "developer",
    summary: "Change, pause or resume an alert",
    params,
    body: ALERT_CHANGES,
    response: RULE,
  })
  async update(
    @ForTenant(Rules) rules: Rules,
    @Param("id") id: string,
    @Body() changes: z.output<typeof ALERT_CHANGES>,
  ): Promise<ShownRule> {
    return showRule(await rules.update(this.key(id), changes));
  }

  @Post("backtest")
  @Endpoint({
    access: "viewer",
    readOnly: true,
    summary: "What an unsaved alert would have sent",
    body: trial,
    response: BACKTEST,
  })
  backtest(@ForTenant(Rules) rules: Rules, @Body() { blocks, ...draft }: z.output<typeof trial>): Promise<Backtest> {
    return rules.backtest(draft, blocks);
  }

  @Post(":id/backtest")
  @Endpoint({
    access: "viewer",
    readOnly: true,
    summary: "What an alert would have sent",
    params,
    body: savedTrial,
    response: BACKTEST,
  })
  backtestSaved(
    @ForTenant(Rules) rules: Rules,
    @Param("id") id: string,
    @Body() { blocks }: z.output<typeof savedTrial>,
  ): Promise<Backtest> {
    return rules.backtestSaved(this.key(id), blocks);
  }

  @Post("draft")
  @Endpoint({
    access: "developer",
    readOnly: true,
    summary: "Propose an alert from plain language, with its backtest",
    body: wish,
    response: proposal,
  })
  async draft(
    @CurrentTenant() tenant: TenantWithPlan,
    @ForTenant(Rules) rules: Rules,
    @Body() { subgraph, text }: z.output<typeof wish>,
  ): Promise<{ draft: Draft; backtest: Backtest }> {
    const draft = await this.drafter.draft(tenant.id, subgraph, text);
    return { draft, backtest: await rules.backtest(draft, backtestBlocks.parse(undefined)) };
  }
}
