import { Body, Controller, Get, Inject, Post, Req } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { Plan, Tenant, User } from "@sluice/prisma";
import type { FastifyRequest } from "fastify";
import type Stripe from "stripe";
import { z } from "zod";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, CurrentUser, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { listOf, time, type List } from "../http/shapes.ts";
import { Billing } from "./billing.ts";
import { isPaid } from "./prices.ts";
import { invoice, plan, toInvoice, type Invoice } from "./shapes.ts";

const account = z.object({
  enabled: z.boolean().describe("Whether this server bills through Stripe."),
  plan,
  status: z.string().nullable().describe("Stripe's status of the subscription, if there is one."),
  graceEndsAt: time.nullable().describe("Set while a payment is owed: the tenant is suspended from then on."),
  credits: z.array(z.object({ cents: z.int(), note: z.string(), createdAt: time, appliedAt: time.nullable() })),
});

@Controller("v1")
export class BillingController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Billing) private readonly billing: Billing,
  ) {}

  @Get("plans")
  @Endpoint({ access: "public", summary: "The plans on offer", response: listOf(plan) })
  async plans(): Promise<List<Plan>> {
    return { items: await this.platform.db.plan.findMany({ where: { listed: true }, orderBy: { baseCents: "asc" } }) };
  }

  @Get("tenants/:tenant/billing")
  @Endpoint({ access: "viewer", summary: "The plan and the standing of its payments", response: account })
  async get(@CurrentTenant() { id: tenantId, plan }: TenantWithPlan): Promise<object> {
    const { db } = this.platform;
    const { status = null, graceEndsAt = null } = (await db.billingAccount.findUnique({ where: { tenantId } })) ?? {};
    const credits = await db.credit.findMany({ where: { tenantId }, orderBy: { id: "desc" }, take: 100 });
    return { enabled: this.billing.enabled, plan, status, graceEndsAt, credits };
  }

  @Post("tenants/:tenant/billing/checkout")
  @Endpoint({
    access: "owner",
    summary: "Choose a paid plan",
    body: z.strictObject({ plan: z.string().max(40) }),
    response: z.object({
      url: z.string().nullable().describe("Where to pay. Null if a subscription was changed in place."),
    }),
  })
  async checkout(
    @CurrentTenant() tenant: Tenant,
    @CurrentUser() { email }: User,
    @Body("plan") id: string,
  ): Promise<object> {
    const chosen = await this.platform.db.plan.findUnique({ where: { id, listed: true } });
    if (!chosen || !isPaid(chosen)) {
      throw new ApiError("invalid", `plan: "${id}" is not a paid plan. To stop paying, cancel in the customer portal.`);
    }
    return { url: await this.billing.subscribe(tenant, chosen, email) };
  }

  @Post("tenants/:tenant/billing/portal")
  @Endpoint({
    access: "owner",
    whileSuspended: true,
    readOnly: true,
    summary: "Open Stripe's portal, to pay, change the card or cancel",
    response: z.object({ url: z.string() }),
  })
  async portal(@CurrentTenant() tenant: Tenant, @CurrentUser() { email }: User): Promise<object> {
    return { url: await this.billing.portal(tenant, email) };
  }

  @Get("tenants/:tenant/billing/invoices")
  @Endpoint({ access: "owner", summary: "The last 100 invoices", response: listOf(invoice) })
  async invoices(@CurrentTenant() { id: tenantId }: Tenant): Promise<List<Invoice>> {
    const found = await this.platform.db.billingAccount.findUnique({ where: { tenantId } });
    if (!found || !this.billing.enabled) return { items: [] };
    return {
      items: (await this.billing.stripe.invoices.list({ customer: found.customerId, limit: 100 })).data.map(toInvoice),
    };
  }

  @Post("stripe/webhook")
  @Endpoint({ access: "protocol", summary: "Stripe's events, checked by their signature", status: 204 })
  async webhook(@Req() { rawBody = "", headers }: FastifyRequest & { rawBody?: string }): Promise<void> {
    const { webhooks } = this.billing.stripe;
    let event: Stripe.Event;
    try {
      event = webhooks.constructEvent(
        rawBody,
        headers["stripe-signature"] ?? "",
        this.platform.settings.STRIPE_WEBHOOK_SECRET!,
      );
    } catch {
      throw new ApiError("unauthenticated", "The signature is missing, wrong or too old");
    }
    const customer: unknown = Reflect.get(event.data?.object ?? {}, "customer");
    if (typeof customer === "string") await this.billing.sync(customer);
  }
}
