import { expect, it } from "vitest";
import { standingOf } from "./standing.ts";

const DAY = 86_400_000;
const now = 100 * DAY;
const growth = (status) => ({ status, items: { data: [{ price: { metadata: { sluice_plan: "growth" } } }] } });
const unpaid = (billing_reason) => ({ attempt_count: 1, billing_reason });
const otherProduct = { status: "active", items: { data: [{ price: { metadata: {} } }] } };
const subscribed = { subscriptionId: "sub" };

it.each([
  ["has never subscribed", {}, [], [], [null, null, false]],
  ["pays for another product", {}, [otherProduct], [], [null, null, false]],
  ["has subscribed", {}, [growth("active")], [], ["growth", null, false]],
  ["failed the first payment", {}, [growth("incomplete")], [unpaid("subscription_create")], [null, null, false]],
  ["missed a payment", subscribed, [growth("past_due")], [], ["growth", 107, false]],
  [
    "still owes after the grace period",
    { ...subscribed, graceEndsAt: new Date(99 * DAY) },
    [growth("unpaid")],
    [],
    ["growth", 99, true],
  ],
  [
    "has paid the debt",
    { ...subscribed, graceEndsAt: new Date(99 * DAY) },
    [growth("active")],
    [],
    ["growth", null, false],
  ],
  ["has cancelled", subscribed, [growth("canceled")], [], ["free", null, false]],
  ["has cancelled with a debt", subscribed, [], [unpaid("subscription_cycle")], ["free", 107, false]],
])("a customer who %s", (_, account, subscriptions, openInvoices, expected) => {
  const { planId, graceEndsAt, overdue } = standingOf(account, { subscriptions, openInvoices }, { now, graceDays: 7 });
  expect([planId, graceEndsAt && graceEndsAt / DAY, overdue]).toEqual(expected);
});
