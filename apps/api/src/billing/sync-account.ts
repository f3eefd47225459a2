import type { Platform } from "@sluice/platform";
import { lockUntilCommit } from "@sluice/prisma";
import type Stripe from "stripe";
import { recordAudit } from "../access/audit-interceptor.ts";

const DAY_MS = 86_400_000;
const IN_FORCE = ["active", "trialing", "past_due", "unpaid"];
const IN_ARREARS = ["past_due", "unpaid"];

/**
 * Makes a tenant's plan and standing those of its customer at Stripe, as they are now. A webhook only prompts this, so
 * a repeated or late one does no harm. It gives the end of the grace period, if one has just begun.
 */
export function syncAccount(
  { db: control, settings }: Platform,
  stripe: Stripe,
  customer: string,
): Promise<{ tenantId: string; graceEndsAt: Date } | null> {
  return control.$transaction(async (db) => {
    // Held while Stripe is read, so that an older reading cannot overwrite a newer one.
    await lockUntilCommit(db, `customer ${customer}`);
    const account = await db.billingAccount.findUnique({ where: { customerId: customer }, include: { tenant: true } });
    if (!account) return null;
    const { tenantId, tenant } = account;
    const [subscriptions, openInvoices] = await Promise.all([
      stripe.subscriptions.list({ customer, limit: 100 }),
      stripe.invoices.list({ customer, status: "open", limit: 100 }),
    ]);
    const planOf = ({ items }: Stripe.Subscription): string | undefined => items.data[0]?.price.metadata.sluice_plan;
    const subscription = subscriptions.data.find((each) => IN_FORCE.includes(each.status) && planOf(each));
    // Cancelling does not settle a debt. A first payment that failed bought nothing, so it is none.
    const owes =
      IN_ARREARS.includes(subscription?.status ?? "") ||
      openInvoices.data.some(
        (invoice) => invoice.attempt_count > 0 && invoice.billing_reason !== "subscription_create",
      );

    const graceEndsAt = owes
      ? (account.graceEndsAt ?? new Date(Date.now() + settings.PAYMENT_GRACE_DAYS * DAY_MS))
      : null;
    await db.billingAccount.update({
      where: { tenantId },
      data: {
        subscriptionId: subscription?.id ?? null,
        status: subscription?.status ?? null,
        graceEndsAt,
        syncedAt: new Date(),
      },
    });

    // Without a subscription, now or until now, the plan is the admin's choice.
    const planId = subscription ? planOf(subscription) : account.subscriptionId && "free";
    if (planId && planId !== tenant.planId) {
      await db.tenant.update({ where: { id: tenantId }, data: { planId } });
      await recordAudit(db, tenantId, "Stripe", "billing.plan", { plan: planId });
    }
    const overdue = graceEndsAt !== null && graceEndsAt <= new Date();
    // An admin's suspension is neither replaced nor lifted.
    const { count } = await db.tenant.updateMany({
      where: { id: tenantId, suspendedFor: overdue ? null : "payment" },
      data: { suspendedFor: overdue ? "payment" : null },
    });
    if (count > 0) await recordAudit(db, tenantId, "Stripe", overdue ? "billing.suspend" : "billing.restore", {});
    return graceEndsAt && !account.graceEndsAt ? { tenantId, graceEndsAt } : null;
  });
}
