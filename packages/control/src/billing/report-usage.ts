import type { MeterEvent, PrismaClient } from "@sluice/prisma";
import Stripe from "stripe";
import { METER_EVENT } from "../tenancy/prices.ts";

const HOUR_MS = 3_600_000;
/** Stripe knows an identifier for 24 hours, and takes events of the last 35 days. */
const RETRY_WINDOW_MS = 23 * HOUR_MS;
const OLDEST_EVENT_MS = 34 * 24 * HOUR_MS;
const EVENTS_PER_ROUND = 2000;

/** Moves unbilled usage into the outbox, and sends what is there, or one customer's part of it. */
export async function reportUsage(db: PrismaClient, stripe: Stripe, customerId?: string): Promise<void> {
  await db.$executeRaw`
    with taken as (delete from control."UnbilledUsage" returning *)
    insert into control."MeterEvent" (id, "customerId", queries, at)
    select gen_random_uuid(), "customerId", queries, "lastAt" from taken`;
  const where = { sentAt: null, heldFor: null, customerId };
  for (const event of await db.meterEvent.findMany({ where, orderBy: { at: "asc" }, take: EVENTS_PER_ROUND })) {
    await send(db, stripe, event);
  }
}

async function send(
  db: PrismaClient,
  stripe: Stripe,
  { id, customerId, queries, at, firstTriedAt }: MeterEvent,
): Promise<void> {
  const update = async (data: Partial<MeterEvent>): Promise<void> =>
    void (await db.meterEvent.update({ where: { id }, data }));
  if (firstTriedAt && Date.now() - firstTriedAt.getTime() > RETRY_WINDOW_MS) {
    return update({ heldFor: "An attempt may have arrived, and Stripe would no longer recognise a repeat" });
  }
  if (Date.now() - at.getTime() > OLDEST_EVENT_MS) return update({ heldFor: "It is older than Stripe accepts" });

  if (!firstTriedAt) await update({ firstTriedAt: new Date() });
  try {
    await stripe.billing.meterEvents.create({
      event_name: METER_EVENT,
      identifier: id,
      timestamp: Math.floor(at.getTime() / 1000),
      payload: { stripe_customer_id: customerId, value: String(queries) },
    });
  } catch (error) {
    // Any other failure ends the round: the next events would meet it too, and start their own retry windows.
    if (!(error instanceof Stripe.errors.StripeInvalidRequestError)) throw error;
    const repeated = error.code === "duplicate_meter_event" || error.message.includes(`exists with identifier ${id}`);
    if (!repeated) return update({ heldFor: `Stripe refused it: ${error.message}` });
  }
  await update({ sentAt: new Date() });
}
