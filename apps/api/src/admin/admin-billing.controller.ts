import { Body, Controller, Get, Inject, Param, Post, Put } from "@nestjs/common";
import { monthOf, PLAN_LIMITS, Platform } from "@sluice/platform";
import type { Plan } from "@sluice/prisma";
import { z } from "zod";
import { Billing } from "../billing/billing.ts";
import { monthlyCents } from "../billing/prices.ts";
import { invoice, plan, toInvoice } from "../billing/shapes.ts";
import { Endpoint } from "../http/endpoint.ts";
import { count, label, listOf, time, type List } from "../http/shapes.ts";
import { Meter } from "../metering/meter.ts";

const MAX_INVOICES = 2000;
const MAX_HELD_EVENTS = 200;
const PAID_WINDOW_SECONDS = 30 * 86_400;

const amount = z.int32().min(0);
const planBody = z.strictObject({
  name: label,
  listed: z.boolean().default(true),
  baseCents: amount,
  includedQueries: amount,
  centsPer100k: amount,
  limits: PLAN_LIMITS,
});
const revenue = z.object({
  enabled: z.boolean(),
  subscribers: z.int(),
  recurringCents: z.int().describe("The base prices of all subscriptions."),
  estimatedCents: z.int().describe("With this month's queries so far."),
  paidCents: z.int().describe("Paid on the invoices of the last 30 days."),
  unpaidInvoices: z.array(invoice.extend({ tenant: z.string() })),
  heldUsage: z.array(
    z.object({ id: z.string(), customerId: z.string(), queries: count, at: time, heldFor: z.string().nullable() }),
  ),
});

@Controller("v1/admin")
export class AdminBillingController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Billing) private readonly billing: Billing,
    @Inject(Meter) private readonly meter: Meter,
  ) {}

  @Get("plans")
  @Endpoint({ access: "admin", summary: "All plans, listed or not", response: listOf(plan) })
  async plans(): Promise<List<Plan>> {
    return { items: await this.platform.db.plan.findMany({ orderBy: [{ baseCents: "asc" }, { id: "asc" }] }) };
  }

  @Put("plans/:plan")
  @Endpoint({
    access: "admin",
    summary: "Create or replace a plan",
    params: z.object({ plan: z.string().regex(/^[a-z\d-]{1,40}$/, "must be lower-case letters, digits and hyphens") }),
    body: planBody,
    response: plan,
  })
  savePlan(@Param("plan") id: string, @Body() update: z.output<typeof planBody>): Promise<Plan> {
    return this.platform.db.plan.upsert({ where: { id }, update, create: { id, ...update } });
  }

  @Get("revenue")
  @Endpoint({
    access: "admin",
    summary: "Revenue, unpaid invoices, and usage that could not be reported",
    response: revenue,
  })
  async revenue(): Promise<object> {
    const { db } = this.platform;
    const { enabled } = this.billing;
    const accounts = await db.billingAccount.findMany({
      include: { tenant: { include: { plan: true, monthlyUsage: { where: { month: monthOf() } } } } },
    });
    const slugs = new Map(accounts.map(({ customerId, tenant }) => [customerId, tenant.slug]));
    const subscribers = accounts.filter(({ subscriptionId }) => subscriptionId).map(({ tenant }) => tenant);
    // The Stripe account may sell other things too.
    const invoices = async (status: "open" | "paid", created?: { gte: number }) => {
      if (!enabled) return [];
      const all = await this.billing.stripe.invoices
        .list({ status, created, limit: 100 })
        .autoPagingToArray({ limit: MAX_INVOICES });
      return all.filter(({ customer }) => slugs.has(String(customer)));
    };
    const paid = await invoices("paid", { gte: Math.floor(Date.now() / 1000) - PAID_WINDOW_SECONDS });
    return {
      enabled,
      subscribers: subscribers.length,
      recurringCents: sum(subscribers, ({ plan }) => plan.baseCents),
      estimatedCents: sum(subscribers, ({ plan, monthlyUsage }) =>
        monthlyCents(
          plan,
          sum(monthlyUsage, ({ queries }) => Number(queries)),
        ),
      ),
      paidCents: sum(paid, ({ amount_paid }) => amount_paid),
      unpaidInvoices: (await invoices("open")).map((each) => ({
        ...toInvoice(each),
        tenant: slugs.get(String(each.customer)),
      })),
      heldUsage: await db.meterEvent.findMany({
        where: { sentAt: null, heldFor: { not: null } },
        take: MAX_HELD_EVENTS,
      }),
    };
  }

  @Post("billing/settle")
  @Endpoint({ access: "admin", summary: "Report usage, apply credit and end grace periods now", status: 204 })
  async settle(): Promise<void> {
    await this.meter.flush();
    await this.billing.settle({ wait: true });
  }

  @Post("billing/held/:id")
  @Endpoint({
    access: "admin",
    summary: "Send held usage again, dated now, or write it off",
    body: z.strictObject({ action: z.enum(["resend", "discard"]) }),
    status: 204,
  })
  async resolve(@Param("id") id: string, @Body("action") action: string): Promise<void> {
    const { meterEvent } = this.platform.db;
    const where = { id, sentAt: null, heldFor: { not: null } };
    if (action === "discard") await meterEvent.delete({ where });
    else await meterEvent.update({ where, data: { heldFor: null, firstTriedAt: null, at: new Date() } });
  }
}

function sum<Item>(items: Item[], value: (item: Item) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}
