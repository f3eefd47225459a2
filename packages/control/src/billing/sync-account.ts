import { lockUntilCommit, type PrismaClient, type Tenant } from "@sluice/prisma";
import type Stripe from "stripe";
import { recordAudit } from "../tenancy/audit.ts";
import { standingOf } from "./standing.ts";

export interface SyncedAccount {
  tenant: Tenant;
  /** Set if a grace period has just begun. */
  newGraceEndsAt: Date | null;
}

/**
 * Makes a tenant's plan and standing those of its customer at Stripe, as they are now. A webhook only prompts this, so
 * a repeated or late one does no harm.
 */
export function syncAccount(
  control: PrismaClient,
  stripe: Stripe,
  customer: string,
  graceDays: number,
): Promise<SyncedAccount | null> {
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
    const { subscription, planId, graceEndsAt, overdue } = standingOf(
      account,
      { subscriptions: subscriptions.data, openInvoices: openInvoices.data },
      { now: Date.now(), graceDays },
    );
    const audit = (action: string, details = {}): Promise<void> =>
      recordAudit(db, tenantId, { actor: "Stripe", action, details });
    await db.billingAccount.update({
      where: { tenantId },
      data: {
        subscriptionId: subscription?.id ?? null,
        status: subscription?.status ?? null,
        graceEndsAt,
        syncedAt: new Date(),
      },
    });

    if (planId && planId !== tenant.planId) {
      await db.tenant.update({ where: { id: tenantId }, data: { planId } });
      await audit("billing.plan", { plan: planId });
    }
    // An admin's suspension is neither replaced nor lifted.
    const { count } = await db.tenant.updateMany({
      where: { id: tenantId, suspendedFor: overdue ? null : "payment" },
      data: { suspendedFor: overdue ? "payment" : null },
    });
    if (count > 0) await audit(overdue ? "billing.suspend" : "billing.restore");
    return { tenant, newGraceEndsAt: account.graceEndsAt ? null : graceEndsAt };
  });
}
