import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Webhook } from "standardwebhooks";
import { describe, expect, test } from "vitest";
import { payments } from "../../support/noisy-subgraph.ts";
import { until } from "../../support/product.ts";
import { admin, alice, anvil, arrived, bob, built, call, idsAt, otherChain } from "./setup.ts";
import { owner, product, receiver, reorg, setLimits, startAgain, story, synced, transfer, webhook } from "./setup.ts";

describe("entity webhooks", () => {
  test("new matching changes arrive in order and signed; past ones only if asked for", async () => {
    await transfer(101);
    await synced();
    const where = { value_gt: "100", from: alice };
    const { secret } = await webhook("/new", { where });
    await webhook("/all", { where, fromBlock: 0 });
    await webhook("/accounts", { entity: "Account", where: { id: bob } });
    for (const amount of [102, 5]) await transfer(amount);
    const { blockHash, blockNumber } = await transfer(103);

    expect(await story("/new", 2)).toEqual(["entity.created 102", "entity.created 103"]);
    expect(await story("/all", 3)).toEqual(["entity.created 101", "entity.created 102", "entity.created 103"]);
    const balances = (await arrived("/accounts", 3)).map(({ type, data }) => [type, data.entity.balance]);
    expect(balances).toEqual(["203", "208", "311"].map((balance) => ["entity.updated", balance]));
    const { raw, headers } = receiver.received.findLast(({ path }) => path === "/new");
    expect(new Webhook(secret).verify(raw, headers).data).toMatchObject({
      subgraph: "token",
      network: "demo",
      block: { number: Number(blockNumber), hash: blockHash },
      entity: { from: alice, to: bob },
    });
    expect(JSON.stringify(await call("GET", "webhooks"))).not.toContain(secret);
  });

  test("a reorg retracts what was sent, and what lacked its confirmations is never sent", async () => {
    await webhook("/quick");
    await webhook("/careful", { confirmations: 3 });
    await transfer(1);
    await transfer(2);
    await arrived("/quick", 2);
    await reorg(1);
    await transfer(3);
    await anvil.client.mine({ blocks: 3 });
    expect(await story("/quick", 4)).toEqual([
      "entity.created 1",
      "entity.created 2",
      "entity.retracted 2",
      "entity.created 3",
    ]);
    expect(receiver.bodies("/quick")[2].data.retracts).toBe(idsAt("/quick")[1]);
    expect(await story("/careful", 2)).toEqual(["entity.created 1", "entity.created 3"]);
  });

  test("a receiver that is down gets everything later, in order; the log shows it, and a replay repeats it", async () => {
    const { id } = await webhook("/down");
    const log = async () => (await call("GET", `webhooks/${id}/deliveries`)).items;
    receiver.stop();
    for (const amount of [1, 2]) await transfer(amount);
    await until(async () => (await log()).at(-1)?.error === "The connection failed (ECONNREFUSED)");
    const refusals = [{ status: 503 }];
    receiver.answer = () => refusals.pop();
    await receiver.resume();
    expect(await story("/down", 2)).toEqual(["entity.created 1", "entity.created 2"]);
    const [second, first] = await until(async () => (await log())[0].status === "delivered" && log());
    expect(idsAt("/down")).toEqual([first.id, first.id, second.id]);
    expect([first.attempts > 2, second.attempts]).toEqual([true, 1]);

    expect(await call("POST", `webhooks/${id}/replay`, { ids: [second.id, first.id] })).toEqual({ queued: 2 });
    await arrived("/down", 4);
    expect(idsAt("/down").slice(3)).toEqual([first.id, second.id]);
  });

  test("a rule whose receiver refuses is failing, with the cause and the next try, until a retry gets through", async () => {
    const { id } = await webhook("/failing");
    receiver.answer = () => ({ status: 503, headers: { "retry-after": "3000" }, body: "In maintenance" });
    await transfer(1);
    const failing = await until(async () => {
      const rule = await call("GET", `webhooks/${id}`);
      return Date.parse(rule.failing?.nextTryAt) > Date.now() + 2_000_000 && rule.failing;
    });
    expect(failing.cause).toBe("HTTP 503: In maintenance");
    receiver.answer = () => undefined;
    await call("POST", `webhooks/${id}/retry`);
    await arrived("/failing", 1);
    await until(async () => (await call("GET", "webhooks")).items[0].failing === null);
  });

  test("an edit of the filter and confirmations loses no change, repeats none, and keeps retractions", async () => {
    const { id } = await webhook("/edited", { where: { value_lt: "10" } });
    await transfer(1);
    await arrived("/edited", 1);
    await call("PATCH", `webhooks/${id}`, { confirmations: 50 });
    await reorg(1);
    for (const amount of [2, 20]) await transfer(amount);
    await synced();
    const { condition } = await call("PATCH", `webhooks/${id}`, { where: { value_gt: "1" }, confirmations: 0 });
    expect(condition).toMatchObject({ where: { value_gt: "1" }, confirmations: 0 });
    for (const amount of [1, 30]) await transfer(amount);
    expect(await story("/edited", 5)).toEqual([
      "entity.created 1",
      "entity.retracted 1",
      "entity.created 2",
      "entity.created 20",
      "entity.created 30",
    ]);
    expect((await call("PATCH", `webhooks/${id}`, { name: "Renamed" })).condition).toEqual(condition);
    await expect(call("PATCH", `webhooks/${id}`, { where: { size: 1 } })).rejects.toThrow("where: size is not known");
  });

  test("a worker killed between the commit and the delivery loses nothing", async () => {
    await webhook("/killed");
    await webhook("/unconfirmed", { confirmations: 2 });
    receiver.answer = () => new Promise(() => {});
    await transfer(7);
    await until(() => idsAt("/killed").length);
    await product.stop("SIGKILL");
    receiver.answer = () => undefined;
    await transfer(8);
    await transfer(9);
    await startAgain();
    expect(await story("/killed", 3)).toEqual(["entity.created 7", "entity.created 8", "entity.created 9"]);
    expect(idsAt("/killed")[1]).toBe(idsAt("/killed")[0]);
    expect(await story("/unconfirmed", 1)).toEqual(["entity.created 7"]);
  }, 300_000);

  test("a new version of the subgraph goes on where the old one was, and sends no history", async () => {
    await webhook("/versions");
    await transfer(1);
    await arrived("/versions", 1);
    const hash = await owner.deploy(built, "token", { edit: (manifest) => (manifest.description = "second") });
    await until(async () => (await owner.query("token", "{ _meta { deployment } }"))._meta.deployment === hash);
    await transfer(2);
    expect(await story("/versions", 2)).toEqual(["entity.created 1", "entity.created 2"]);
  });

  test("a new version on another network is followed from that chain's head, although it is lower", async () => {
    await anvil.client.mine({ blocks: 100 });
    await owner.deploy(built, "roaming");
    await synced("roaming");
    await webhook("/roaming", { subgraph: "roaming" });
    await transfer(1);
    await arrived("/roaming", 1);
    await owner.deploy(built, "roaming", { edit: (manifest) => (manifest.dataSources[0].network = "other") });
    await until(async () => (await call("GET", "subgraphs/roaming/status")).network === "other");
    // The rule notices the switch a moment later, and what is mined before that is history.
    const mineAndLook = async () => (otherChain.block(payments(2)), await sleep(1000), receiver.bodies("/roaming")[1]);
    const { data } = await until(mineAndLook);
    expect([data.network, data.entity.value]).toEqual(["other", "2"]);
    expect(data.block.number).toBeLessThan(receiver.bodies("/roaming")[0].data.block.number);
    await call("DELETE", "subgraphs/roaming");
  });

  test("the plan limits rules and deliveries, and a receiver that is gone turns its rule off", async () => {
    const { deliveries } = await call("GET", "usage");
    await setLimits({ webhooks: 1, deliveries: deliveries + 1 });
    const { id } = await webhook("/limited");
    await expect(webhook("/more")).rejects.toThrow("The plan allows 1 webhooks");
    for (const amount of [1, 2]) await transfer(amount);
    await until(async () =>
      (await call("GET", `webhooks/${id}/deliveries`)).items[0]?.error?.includes("deliveries a month"),
    );
    expect([await story("/limited", 1), (await call("GET", "usage")).deliveries]).toEqual([
      ["entity.created 1"],
      deliveries + 1,
    ]);

    expect((await call("GET", `webhooks/${id}`)).failing.cause).toContain("deliveries a month");

    receiver.answer = () => ({ status: 410 });
    await setLimits({});
    await until(async () => (await call("PATCH", `webhooks/${id}`, {}), idsAt("/limited").length > 1));
    await until(async () => !(await call("GET", `webhooks/${id}`)).enabled);
  });

  test("a rule that cannot work is refused with its cause, and another tenant's is not found", async () => {
    await expect(webhook("/", { entity: "Swap" })).rejects.toThrow("token has no entity type Swap. It has Token");
    await expect(webhook("/", { where: { amount_gt: "1" } })).rejects.toThrow(/400.*amount_gt/);
    await expect(webhook("/", { subgraph: "other" })).rejects.toThrow("Nothing is deployed as other");
    await expect(webhook("/", { url: "http://127.0.0.2/" })).rejects.toThrow("is not a public address");
    await expect(webhook("/", { url: "ftp://127.0.0.1/" })).rejects.toThrow("must be an http or https URL");
    const { id } = await webhook("/mine");
    for (const [method, path] of [
      ["GET", ""],
      ["DELETE", ""],
      ["GET", "/deliveries"],
      ["POST", "/test"],
      ["POST", "/secret"],
    ]) {
      await expect(admin.rest(method, `${admin.base}/webhooks/${id}${path}`)).rejects.toThrow(": 404");
    }
  });
});

test("the command line creates, edits, retries and replays a webhook, and takes an alert from a file", async () => {
  const { token: key } = await owner.rest("POST", "/v1/me/tokens", { name: "terminal" });
  const sluice = (...args) => product.sluice(...args, "--url", product.url, "--key", key, "--tenant", owner.slug);
  const to = `${receiver.url}/terminal`;
  expect((await sluice("webhook", "create", "token", "Transfer", "--name", "Large", "--to", to)).stdout).toMatch(
    /whsec_/,
  );
  await sluice("webhook", "update", "large", "--where", '{"value_lt": 1000000000000000000001}');
  expect((await call("GET", "webhooks")).items[0].condition.where).toEqual({ value_lt: "1000000000000000000001" });
  receiver.answer = () => ({ status: 503, headers: { "retry-after": "3000" }, body: "In maintenance" });
  await transfer(1);
  await until(async () => (await call("GET", "webhooks")).items[0].failing);
  expect((await sluice("webhook", "list")).stdout).toMatch(/Large +failing +1 .*Large: HTTP 503: In maintenance/s);
  receiver.answer = () => undefined;
  await sluice("webhook", "retry", "Large");
  await until(async () => (await call("GET", "webhooks")).items[0].pending === 0);
  expect((await sluice("webhook", "replay", "Large", "--since", "2020-01-01")).stdout).toBe("Queued again: 1.\n");
  expect(await story("/terminal", 2)).toEqual(["entity.created 1", "entity.created 1"]);

  const file = join(product.env.DATA_DIR, "alert.json");
  const draft = { name: "Up", condition: { kind: "health", subgraph: "token" }, channel: { kind: "webhook", url: to } };
  writeFileSync(file, `\ufeff${JSON.stringify(draft, null, 2).replaceAll("\n", "\r\n")}`);
  expect((await sluice("alert", "create", file)).stdout).toMatch(/Up +watching/);
  expect(await sluice("alert", "pause", "down")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no alert"),
  });
});
