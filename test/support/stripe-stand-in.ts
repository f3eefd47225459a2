import { spawn, spawnSync } from "node:child_process";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { freePort } from "../../apps/cli/src/local/ports.ts";
import { until } from "./client.ts";

const SECRET_KEY = "sk_test_123";
const WEBHOOK_SECRET = "whsec_test";
const DAY = 86_400;

export const hasStripeMock = spawnSync("stripe-mock", ["-version"]).status === 0;

const now = () => Math.floor(Date.now() / 1000);
const refuse = (message) => {
  throw Object.assign(new Error(message), { type: "invalid_request_error" });
};

/** `a[0][b]=c` becomes `{ a: { 0: { b: "c" } } }`. */
function parseForm(form) {
  const root = {};
  for (const [name, value] of new URLSearchParams(form)) {
    const path = name.match(/[^[\]]+/g);
    path.slice(0, -1).reduce((node, key) => (node[key] ??= {}), root)[path.at(-1)] = value;
  }
  return root;
}

/**
 * The part of Stripe that Sluice uses, with state, written from Stripe's API reference. It also plays the customer and
 * the bank. `requests` keeps what the SDK sent, for `refusedByStripeMock`.
 */
export async function startStripe() {
  const tables = {};
  const all = (table) => (tables[table] ??= []);
  const get = (table, id) => all(table).find((row) => row.id === id) ?? refuse(`No such ${table}: '${id}'`);
  let ids = 0;
  const add = (table, row) =>
    all(table)[all(table).push({ id: `${table}_${++ids}`, created: now(), metadata: {}, ...row }) - 1];
  const list = (table, matches = (_row) => true) => ({
    object: "list",
    has_more: false,
    data: all(table).filter(matches),
  });
  const filtered = (table) => (params) =>
    list(table, (row) => ["customer", "status"].every((field) => !params[field] || row[field] === params[field]));
  const itemOf = ({ price: id, quantity }) => {
    const price = get("price", id);
    if (quantity && price.recurring.usage_type === "metered")
      refuse("Quantity should not be specified where usage_type is `metered`");
    return add("item", { price });
  };
  const faults = { loseNextReplies: 0, down: false };

  const routes = {
    "GET billing/meters": () => list("meter"),
    "POST billing/meters": (params) => add("meter", params),
    "GET products": ({ ids }) => list("product", ({ id }) => Object.values(ids).includes(id)),
    "POST products": (params) => add("product", params),
    "GET prices": ({ lookup_keys }) =>
      list("price", ({ lookup_key }) => Object.values(lookup_keys).includes(lookup_key)),
    "POST prices": (params) => get("product", params.product) && add("price", params),
    "GET billing_portal/configurations": () => list("portal"),
    "POST billing_portal/configurations": (params) => add("portal", params),
    "POST billing_portal/sessions": ({ customer }) => ({ url: `${url}/portal/${get("customer", customer).id}` }),
    "POST customers": (params) => add("customer", params),
    "GET customers/(\\w+)/balance_transactions": (_, customer) => filtered("credit")({ customer }),
    "POST customers/(\\w+)/balance_transactions": (params, customer) => add("credit", { ...params, customer }),
    "GET checkout/sessions": filtered("session"),
    "POST checkout/sessions": ({ customer, line_items }) => {
      const session = add("session", { customer, status: "open", items: Object.values(line_items).map(itemOf) });
      return Object.assign(session, { url: `${url}/checkout/${session.id}` });
    },
    "POST checkout/sessions/(\\w+)/expire": (_, id) => Object.assign(get("session", id), { status: "expired" }),
    "GET subscriptions": ({ customer }) =>
      list("subscription", (row) => row.customer === customer && row.status !== "canceled"),
    "GET subscriptions/(\\w+)": (_, id) => get("subscription", id),
    "POST subscriptions/(\\w+)": ({ items = {} }, id) => {
      const subscription = get("subscription", id);
      const changes = Object.values(items);
      const kept = subscription.items.data.filter((item) => !changes.some((change) => change.id === item.id));
      subscription.items.data = [...kept, ...changes.filter(({ deleted }) => !deleted).map(itemOf)];
      return subscription;
    },
    "DELETE subscriptions/(\\w+)": (_, id) => Object.assign(get("subscription", id), { status: "canceled" }),
    "GET invoices": filtered("invoice"),
    "POST billing/meter_events": ({ event_name, identifier, timestamp, payload }) => {
      if (!all("meter").some((meter) => meter.event_name === event_name)) refuse(`No active meter for ${event_name}`);
      if (timestamp < now() - 35 * DAY || timestamp > now() + 300) refuse("The event timestamp is out of range");
      if (all("usage").some(({ id }) => id === identifier))
        refuse(`An event already exists with identifier ${identifier}.`);
      return add("usage", { id: identifier, customer: payload.stripe_customer_id, value: Number(payload.value) });
    },
  };

  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, headers } = request;
    const [path, query] = request.url.split("?");
    const body = await text(request);
    requests.push({ method, url: request.url, body });
    if (faults.down) return response.destroy();
    let status = 200;
    let answer;
    try {
      if (headers.authorization !== `Bearer ${SECRET_KEY}`) refuse("Invalid API Key provided");
      const called = `${method} ${path.replace("/v1/", "")}`;
      const route =
        Object.keys(routes).find((pattern) => called.match(`^${pattern}$`)) ??
        refuse(`Unrecognized request URL: ${called}`);
      answer = routes[route](parseForm(query ?? body), called.match(`^${route}$`)[1]);
    } catch ({ type, message }) {
      [status, answer] = [400, { error: { type, message } }];
    }
    if (faults.loseNextReplies > 0 && faults.loseNextReplies--) return response.destroy();
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(answer));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;

  const event = (type, object) => JSON.stringify({ id: `evt_${++ids}`, object: "event", type, data: { object } });
  const subscriptionOf = (customer) => all("subscription").findLast((row) => row.customer === customer);
  const usageOf = (customer) => all("usage").reduce((sum, row) => sum + (row.customer === customer ? row.value : 0), 0);

  return {
    env: { STRIPE_API_URL: url, STRIPE_SECRET_KEY: SECRET_KEY, STRIPE_WEBHOOK_SECRET: WEBHOOK_SECRET },
    all,
    faults,
    requests,
    /** Pays on a checkout page. */
    completeCheckout(page) {
      const session = get("session", page.split("/").at(-1));
      if (session.status !== "open") throw new Error(`The checkout is ${session.status}`);
      const { customer, items } = Object.assign(session, { status: "complete" });
      add("subscription", { customer, status: "active", items: { data: items } });
      return { customer, event: event("checkout.session.completed", session) };
    },
    /** Invoices all the usage so far, and fails to collect it. */
    failRenewal(customer) {
      const [base, metered] = subscriptionOf(customer).items.data.map(({ price }) => price);
      const quantity = usageOf(customer);
      const beyond = Math.max(0, quantity - metered.tiers[0].up_to);
      const total = Number(base.unit_amount) + Math.round(beyond * metered.tiers[1].unit_amount_decimal);
      const amounts = { quantity, total, amount_remaining: total, amount_paid: 0, currency: "usd" };
      const invoice = add("invoice", {
        customer,
        number: "A-1",
        status: "open",
        attempt_count: 1,
        billing_reason: "subscription_cycle",
        ...amounts,
      });
      subscriptionOf(customer).status = "past_due";
      return { invoice, event: event("invoice.payment_failed", invoice) };
    },
    pay(invoice) {
      Object.assign(invoice, { status: "paid", amount_paid: invoice.total, amount_remaining: 0 });
      const subscription = subscriptionOf(invoice.customer);
      if (subscription.status === "past_due") subscription.status = "active";
      return event("invoice.paid", invoice);
    },
    cancel: (customer) =>
      event("customer.subscription.deleted", Object.assign(subscriptionOf(customer), { status: "canceled" })),
    /** Posts an event to Sluice, and gives the status. */
    async deliver(origin, body, { secret = WEBHOOK_SECRET, at = now() } = {}) {
      const signature = createHmac("sha256", secret).update(`${at}.${body}`).digest("hex");
      const headers = {
        "content-type": "application/json; charset=utf-8",
        "stripe-signature": `t=${at},v1=${signature}`,
      };
      return (await fetch(`${origin}/v1/stripe/webhook`, { method: "POST", headers, body })).status;
    },
    usageOf,
    close: () => (server.closeAllConnections(), server.close()),
  };
}

/** Replays requests to Stripe's own mock server, which checks them against Stripe's OpenAPI document. */
export async function refusedByStripeMock(requests) {
  const address = `127.0.0.1:${await freePort()}`;
  const mock = spawn("stripe-mock", ["-http-addr", address, "-https-addr", `127.0.0.1:${await freePort()}`], {
    stdio: "ignore",
  });
  try {
    await until(() => fetch(`http://${address}`));
    const refusals = new Set();
    for (const { method, url, body } of requests) {
      const headers = { authorization: `Bearer ${SECRET_KEY}`, "content-type": "application/x-www-form-urlencoded" };
      const response = await fetch(`http://${address}${url}`, { method, headers, body: body || undefined });
      const { error } = await response.json();
      if (!response.ok) refusals.add(`${method} ${url.split("?")[0]}: ${error.message}`);
    }
    return [...refusals];
  } finally {
    mock.kill();
  }
}
