import type { Database, MeterEvent } from "@sluice/prisma";
import type { Billing } from "../billing/billing.ts";
import { toInvoice, type Invoice } from "../billing/invoice.ts";
import { monthOf } from "../tenancy/plan-limits.ts";
import { monthlyCents } from "../tenancy/prices.ts";

const MAX_INVOICES = 2000;
const MAX_HELD_EVENTS = 200;
const PAID_WINDOW_SECONDS = 30 * 86_400;

export interface RevenueReport {
  enabled: boolean;
  subscribers: number;
  recurringCents: number;
  estimatedCents: number;
  paidCents: number;
  unpaidInvoices: (Invoice & { tenant: string | undefined })[];
  heldUsage: MeterEvent[];
}

/** The operator's view of what tenants pay, and of the usage that could not be reported to Stripe. */
export class Revenue {
  readonly #db: Database;
  readonly #billing: Billing;

  constructor(db: Database, billing: Billing) {
    this.#db = db;
    this.#billing = billing;
  }

  async report(): Promise<RevenueReport> {
    const db = this.#db;
    const { enabled } = this.#billing;
    const accounts = await db.billingAccount.findMany({
      include: { tenant: { include: { plan: true, monthlyUsage: { where: { month: monthOf() } } } } },
    });
    const slugs = new Map(accounts.map(({ customerId, tenant }) => [customerId, tenant.slug]));
    const subscribers = accounts.filter(({ subscriptionId }) => subscriptionId).map(({ tenant }) => tenant);
    // The Stripe account may sell other things too.
    const invoices = async (status: "open" | "paid", created?: { gte: number }) => {
      if (!enabled) return [];
      const all = await this.#billing.stripe.invoices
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

  /** `resend` dates the usage now, since Stripe may no longer accept its own date. */
  async resolveHeldUsage(id: string, action: "resend" | "discard"): Promise<void> {
    const { meterEvent } = this.#db;
    const where = { id, sentAt: null, heldFor: { not: null } };
    if (action === "discard") await meterEvent.delete({ where });
    else await meterEvent.update({ where, data: { heldFor: null, firstTriedAt: null, at: new Date() } });
  }
}

function sum<Item>(items: Item[], value: (item: Item) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}
