import { Inject, Injectable, type OnApplicationShutdown, type OnModuleInit } from "@nestjs/common";
import { periodically, Platform, publicUrlOf, type Periodic } from "@sluice/platform";
import type { Plan, Tenant } from "@sluice/prisma";
import type Stripe from "stripe";
import { Directory } from "../access/directory.ts";
import { Mailer } from "../accounts/mailer.ts";
import { ApiError } from "../http/api-error.ts";
import { Meter } from "../metering/meter.ts";
import { find, findPortal, itemsOf } from "./catalog.ts";
import { reportUsage } from "./outbox.ts";
import { CURRENCY } from "./prices.ts";
import { stripeOf } from "./stripe-client.ts";
import { syncAccount } from "./sync-account.ts";

const ROUND_MS = 60_000;
/** A webhook that never came is made up for after this long. */
const RESYNC_MS = 6 * 3_600_000;
const RESYNCS_PER_ROUND = 50;
const ROUND_LOCK = 0x51_01_ce_02;

/** All dealings with Stripe. */
@Injectable()
export class Billing implements OnModuleInit, OnApplicationShutdown {
  readonly #stripe: Stripe | null;
  #rounds: Periodic | undefined;

  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Directory) private readonly directory: Directory,
    @Inject(Meter) private readonly meter: Meter,
    @Inject(Mailer) private readonly mailer: Mailer,
  ) {
    this.#stripe = stripeOf(platform.settings);
  }

  get enabled(): boolean {
    return this.#stripe !== null;
  }

  get stripe(): Stripe {
    if (!this.#stripe) throw new ApiError("conflict", "This server has no billing. Its operator sets your plan.");
    return this.#stripe;
  }

  onModuleInit(): void {
    if (this.enabled) this.#rounds = periodically("Billing", ROUND_MS, this.platform.log, () => this.settle());
  }

  async onApplicationShutdown(): Promise<void> {
    await this.#rounds?.stop();
  }

  /** Reports usage, applies credit and ends grace periods. One process at a time; the others skip it or `wait`. */
  async settle({ wait = false } = {}): Promise<void> {
    const { db, pool } = this.platform;
    const lock = await pool.connect();
    try {
      const take = wait ? "true from pg_advisory_lock($1)" : "where pg_try_advisory_lock($1)";
      if ((await lock.query(`select ${take}`, [ROUND_LOCK])).rowCount === 0) return;
      await reportUsage(db, this.stripe);
      const due = await db.billingAccount.findMany({
        where: {
          OR: [
            { graceEndsAt: { lte: new Date() }, tenant: { suspendedFor: null } },
            { syncedAt: { lt: new Date(Date.now() - RESYNC_MS) } },
          ],
        },
        take: RESYNCS_PER_ROUND,
      });
      const outcomes = [];
      for (const { customerId } of due) outcomes.push(...(await Promise.allSettled([this.sync(customerId)])));
      await this.#applyCredits();
      const failed = outcomes.find((outcome) => outcome.status === "rejected");
      if (failed) throw failed.reason;
    } finally {
      lock.release(true);
    }
  }

  async sync(customerId: string): Promise<void> {
    const { db } = this.platform;
    const grace = await syncAccount(this.platform, this.stripe, customerId);
    const account = await db.billingAccount.findUnique({ where: { customerId }, include: { tenant: true } });
    if (!account) return;
    await this.directory.refresh(account.tenantId);
    if (!grace) return;
    const { tenant } = account;
    const text = `A payment for ${tenant.slug} failed. Unless it is made by ${grace.graceEndsAt.toUTCString()}, queries and indexing stop. Nothing is deleted.\n\n${this.#returnUrl(tenant)}\n`;
    for (const { email } of await db.user.findMany({
      where: { memberships: { some: { tenantId: tenant.id, role: "owner" } } },
    })) {
      if (email) void this.mailer.send({ to: email, subject: "Your Sluice payment failed", text });
    }
  }

  /** Gives the page on which to pay, or null if a running subscription was changed to the plan. */
  async subscribe(tenant: Tenant, plan: Plan, email: string | null): Promise<string | null> {
    const { stripe } = this;
    const items = await itemsOf(stripe, plan);
    const customer = await this.#customerOf(tenant, email);
    // Two open pages could become two subscriptions.
    for await (const { id } of stripe.checkout.sessions.list({ customer, status: "open" }))
      await stripe.checkout.sessions.expire(id);
    await this.sync(customer);

    const { subscriptionId } = await this.platform.db.billingAccount.findUniqueOrThrow({
      where: { tenantId: tenant.id },
    });
    if (subscriptionId) {
      const current = (await stripe.subscriptions.retrieve(subscriptionId)).items.data;
      const removed = current.filter(({ price }) => !items.some((item) => item.price === price.id));
      const added = items.filter((item) => !current.some(({ price }) => price.id === item.price));
      await this.#reportNow(customer);
      const changes = [...removed.map(({ id }) => ({ id, deleted: true })), ...added];
      await stripe.subscriptions.update(subscriptionId, {
        ...(changes.length > 0 && { items: changes }),
        cancel_at_period_end: false,
      });
      await this.sync(customer);
      return null;
    }
    const session = await stripe.checkout.sessions.create({
      mode: "subscription",
      customer,
      client_reference_id: tenant.id,
      line_items: items,
      // Stripe's periods are then the calendar months that quotas and caps count in.
      subscription_data: { billing_cycle_anchor_config: { day_of_month: 1, hour: 0, minute: 0, second: 0 } },
      success_url: this.#returnUrl(tenant),
      cancel_url: this.#returnUrl(tenant),
    });
    return session.url;
  }

  async portal(tenant: Tenant, email: string | null): Promise<string> {
    const customer = await this.#customerOf(tenant, email);
    const configuration = (await findPortal(this.stripe))?.id;
    return (
      await this.stripe.billingPortal.sessions.create({ customer, configuration, return_url: this.#returnUrl(tenant) })
    ).url;
  }

  /** Bills what a tenant has used and ends its subscription, before it is deleted. */
  async close(tenantId: string): Promise<void> {
    const account = await this.platform.db.billingAccount.findUnique({ where: { tenantId } });
    if (!account?.subscriptionId) return;
    await this.#reportNow(account.customerId);
    await this.stripe.subscriptions.cancel(account.subscriptionId, { invoice_now: true });
    await this.sync(account.customerId);
  }

  async #reportNow(customerId: string): Promise<void> {
    await this.meter.flush();
    await reportUsage(this.platform.db, this.stripe, customerId);
  }

  async #customerOf({ id: tenantId, name }: Tenant, email: string | null): Promise<string> {
    const { billingAccount } = this.platform.db;
    if (!(await billingAccount.count({ where: { tenantId } }))) {
      const { id } = await this.stripe.customers.create({
        name,
        email: email ?? undefined,
        metadata: { sluice_tenant: tenantId },
      });
      // If two requests race, one empty customer is left over.
      await billingAccount.createMany({ data: { tenantId, customerId: id }, skipDuplicates: true });
    }
    return (await billingAccount.findUniqueOrThrow({ where: { tenantId } })).customerId;
  }

  async #applyCredits(): Promise<void> {
    const { credit } = this.platform.db;
    const { customers } = this.stripe;
    const where = { appliedAt: null, tenant: { billing: { isNot: null } } };
    for (const { id, cents, note, tenant } of await credit.findMany({
      where,
      include: { tenant: { include: { billing: true } } },
    })) {
      const { customerId } = tenant.billing!;
      if (
        !(await find(customers.listBalanceTransactions(customerId), ({ metadata }) => metadata?.sluice_credit === id))
      ) {
        const transaction = { amount: -cents, currency: CURRENCY, description: note, metadata: { sluice_credit: id } };
        await customers.createBalanceTransaction(customerId, transaction);
      }
      await credit.update({ where: { id }, data: { appliedAt: new Date() } });
    }
  }

  #returnUrl({ slug }: Tenant): string {
    return `${publicUrlOf(this.platform.settings)}/billing?tenant=${slug}`;
  }
}
