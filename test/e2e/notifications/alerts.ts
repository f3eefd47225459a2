import { describe, expect, test } from "vitest";
import { until } from "../../support/product.ts";
import { alert, alice, arrived, bob, built, call, idsAt, mailbox, owner, pass } from "./setup.ts";
import { product, receiver, reorg, setLimits, synced, texts, token, transfer, TRANSFERS } from "./setup.ts";

describe("alerts", () => {
  test("an entity alert fills in its template, keeps its cool-down, and agrees with its backtest", async () => {
    const condition = { kind: "entity", ...TRANSFERS, where: { value_gte: "1000000", from: alice } };
    const { id } = await alert("/large", condition, {
      template: "{{entity.value | units 6}} moved",
      cooldownSeconds: 3600,
    });
    for (const amount of [1_500_000, 7, 2_000_000]) await transfer(amount);
    await pass(3600);
    await transfer(3_000_000);
    const sent = await texts("/large", 2);
    expect(sent).toEqual(["Watch: 1.5 moved", "Watch: 3 moved (1 more during the cool-down)"]);
    expect((await call("POST", `alerts/${id}/backtest`, {})).messages.map(({ text }) => text)).toEqual(sent);
    await reorg(1);
    expect((await texts("/large", 3))[2]).toMatch(/^Retracted after a reorg: Watch: 3 moved/);
  });

  test("a match that is undone and comes again within the cool-down is reported again, with the true cause", async () => {
    await alert("/again", { kind: "entity", ...TRANSFERS }, { template: "{{entity.value}}", cooldownSeconds: 3600 });
    await transfer(55);
    await arrived("/again", 1);
    await reorg(1);
    const { blockNumber } = await transfer(55);
    await arrived("/again", 3);
    const { hash } = await call("GET", "subgraphs/token/status");
    await call("POST", `deployments/${hash}/rewind`, { block: Number(blockNumber) - 1 });
    expect(await texts("/again", 5)).toEqual([
      "Watch: 55",
      "Retracted after a reorg: Watch: 55",
      "Watch: 55",
      "Retracted after a rewind: Watch: 55",
      "Watch: 55",
    ]);
  });

  test("a firing alert that is edited recovers once, and only if it no longer holds", async () => {
    await pass(1000);
    await synced();
    const condition = { kind: "window", ...TRANSFERS, sum: "value", windowSeconds: 600, threshold: "100" };
    const [raised, replaced] = [await alert("/raised", condition), await alert("/replaced", condition)];
    await transfer(150);
    await Promise.all([arrived("/raised", 1), arrived("/replaced", 1)]);
    await call("PATCH", `alerts/${raised.id}`, { condition: { ...condition, threshold: "120" } });
    await call("PATCH", `alerts/${replaced.id}`, { condition: { kind: "entity", ...TRANSFERS } });
    expect((await texts("/replaced", 2))[1]).toBe("Recovered: Watch: its condition was changed");
    expect((await call("GET", `alerts/${raised.id}`)).firing).toBe(true);
    await call("PATCH", `alerts/${raised.id}`, { condition: { ...condition, threshold: "200" } });
    expect((await arrived("/raised", 2)).map(({ type }) => type)).toEqual(["alert.fired", "alert.recovered"]);
    expect((await call("GET", `alerts/${raised.id}`)).firing).toBe(false);
  });

  test("Discord's 404 stops the rule with the cause, and a webhook's does not", async () => {
    receiver.answer = () => ({ status: 404, body: { message: "Unknown Webhook" } });
    const condition = { kind: "entity", ...TRANSFERS };
    const discord = await alert("", condition, { channel: { kind: "discord", url: `${receiver.url}/deleted` } });
    const plain = await alert("/missing", condition);
    await transfer(1);
    await until(() => idsAt("/missing").length > 2);
    expect(await call("GET", `alerts/${discord.id}`)).toMatchObject({
      enabled: false,
      problem: expect.stringMatching(/turned off.*404.*Unknown Webhook/),
    });
    expect(idsAt("/deleted?wait=true")).toHaveLength(1);
    expect((await call("GET", `alerts/${plain.id}`)).enabled).toBe(true);
  });

  test("a sum over a window fires once, and recovers as the window moves on", async () => {
    await pass(1000);
    await synced();
    const condition = { kind: "window", ...TRANSFERS, sum: "value", windowSeconds: 600, threshold: "100" };
    const { id } = await alert("/window", condition, { template: "{{value}} in ten minutes" });
    for (const amount of [60, 50, 40]) await transfer(amount);
    expect(await texts("/window", 1)).toEqual(["Watch: 110 in ten minutes"]);
    expect((await call("GET", `alerts/${id}`)).firing).toBe(true);
    await pass(700);
    const sent = await arrived("/window", 2);
    expect(sent.map(({ type }) => type)).toEqual(["alert.fired", "alert.recovered"]);
    const { messages } = await call("POST", `alerts/${id}/backtest`, { blocks: 4 });
    expect(messages.map(({ text }) => text)).toEqual(sent.map(({ data }) => data.text));
  });

  test("an entity without a counterpart is reported after its deadline, and again when that arrives", async () => {
    const counterpart = { ...TRANSFERS, where: { from: bob }, key: "value" };
    const condition = {
      kind: "unmatched",
      ...TRANSFERS,
      where: { from: alice },
      key: "value",
      counterpart,
      withinSeconds: 600,
    };
    const { id } = await alert("/unmatched", condition, { template: "{{key}} is missing" });
    for (const amount of [11, 12]) await transfer(amount);
    await token.send("transfer", [alice, 11n], bob);
    await pass(700);
    await arrived("/unmatched", 1);
    await token.send("transfer", [alice, 12n], bob);
    expect(await texts("/unmatched", 2)).toEqual(["Watch: 12 is missing", "Recovered: Watch: 12 has reached token"]);
    expect(await call("POST", `alerts/${id}/backtest`, { blocks: 5 })).toMatchObject({
      fired: 1,
      messages: [{ text: "Watch: 12 is missing" }],
    });
  });

  test("a failed subgraph and a nearly used quota are reported, and so are their recoveries", async () => {
    // The block's fields are read as an event's, which fails.
    const edit = ({ dataSources: [{ mapping }] }) => (mapping.blockHandlers = [{ handler: "handleTransfer" }]);
    await owner.deploy(built, "broken", { edit });
    await alert("/health", { kind: "health", subgraph: "broken", states: ["failed"] });
    expect((await texts("/health", 1))[0]).toMatch(/^Watch: broken is failed: ./);
    await owner.deploy(built, "broken");
    expect((await texts("/health", 2))[1]).toMatch(/^Recovered: Watch: broken is (syncing|synced|behind)$/);

    const { queries } = await call("GET", "usage");
    await setLimits({ queries: queries * 2 });
    const { id } = await alert("/quota", { kind: "quota", percent: 50 });
    expect(await texts("/quota", 1)).toEqual([`Watch: ${queries} of this month's ${queries * 2} queries are used`]);
    expect((await call("POST", `alerts/${id}/backtest`, {})).fired).toBe(1);
    await setLimits({});
    expect((await arrived("/quota", 2))[1].type).toBe("alert.recovered");
  });

  test("each chat and email gets its own format, and a rate limit is obeyed", async () => {
    const channels = [
      { kind: "discord", url: `${receiver.url}/discord` },
      { kind: "slack", url: `${receiver.url}/slack` },
      { kind: "telegram", botToken: "12:token", chatId: -5 },
      { kind: "email", to: "team@example.com" },
    ];
    const limits = [{ status: 429, body: { retry_after: 2.5 } }];
    receiver.answer = ({ path }) => (path === "/discord?wait=true" ? limits.pop() : undefined);
    const ids = [];
    for (const channel of channels)
      ids.push((await alert("", { kind: "entity", ...TRANSFERS }, { channel, template: "{{entity.value}}" })).id);
    await transfer(42);
    expect(await arrived("/discord?wait=true", 1)).toMatchObject([
      { content: "Watch: `42`", allowed_mentions: { parse: [] } },
    ]);
    expect(await arrived("/slack", 1)).toMatchObject([{ text: "Watch: 42", mrkdwn: false }]);
    expect(await arrived("/bot12:token/sendMessage", 1)).toMatchObject([{ chat_id: "-5", text: "Watch: 42" }]);
    const [, link] = /token=(\w+)/.exec(await mailbox.take("team@example.com", "To agree"));
    await product.request("POST", "/v1/recipient/consent", { token: link, consent: "agreed" });
    await mailbox.take("team@example.com", "Subject: Watch: 42");
    const [refused, accepted] = receiver.attempts.filter(({ path }) => path === "/discord?wait=true");
    expect(accepted.at - refused.at).toBeGreaterThanOrEqual(2500);

    expect(await call("POST", `alerts/${ids[1]}/test`)).toMatchObject({ status: "delivered", httpStatus: 200 });
    expect(receiver.bodies("/slack").at(-1).text).toBe("Watch: this is a test");
    expect(JSON.stringify(await call("GET", "alerts"))).not.toMatch(/12:token|\/discord/);
  });
});

describe("alerts in plain language", () => {
  const ask = (...replies) => {
    receiver.answer = () =>
      typeof replies[0] === "string"
        ? { body: { choices: [{ message: { content: replies.shift() } }] } }
        : replies.shift();
    return call("POST", "alerts/draft", { subgraph: "token", text: "Tell me when tokens are minted" });
  };
  const rule = (condition) =>
    JSON.stringify({ name: "Mints", condition: { kind: "entity", entity: "Transfer", ...condition } });

  test("a reply becomes a draft with its backtest, and a wrong one is sent back once with the cause", async () => {
    const good = rule({ where: { from: null }, subgraph: "someone-elses" });
    const { draft, backtest } = await ask(
      rule({ where: { amount_gt: "1" } }),
      `Here it is:\n\`\`\`json\n${good}\n\`\`\``,
    );
    expect([draft.condition.subgraph, backtest.fired, (await call("GET", "alerts")).items]).toEqual(["token", 1, []]);
    const { path, headers, body } = receiver.attempts.at(-1);
    expect([path, headers.authorization, body.model]).toEqual(["/v1/chat/completions", "Bearer model-key", "stand-in"]);
    expect([body.messages[0].content, body.messages[3].content]).toEqual([
      expect.stringContaining("type Transfer"),
      expect.stringContaining("amount_gt"),
    ]);
    await call("POST", "alerts", { ...draft, channel: { kind: "webhook", url: receiver.url } });
  });

  test("a null in a reply counts as absent", async () => {
    const condition = { kind: "window", entity: "Transfer", where: null, sum: null, windowSeconds: 60, threshold: "5" };
    const { draft } = await ask(
      JSON.stringify({ name: "Busy", condition, template: null, cooldownSeconds: null, error: null }),
    );
    expect([draft.cooldownSeconds, draft.condition.where, draft.condition.sum]).toEqual([300, {}, undefined]);
  });

  test.each([
    [["no idea", "[]"], /400.*not a JSON object/],
    [[rule({ entity: "Swap" }), rule({ kind: "sql" })], /400.*no usable rule/],
    [['{"error": "Prices are not indexed"}'], /400.*Prices are not indexed/],
    [[{ status: 500, body: "model-key" }], /503.*did not answer/],
    [[{ body: { choices: "none" } }], /503.*did not answer/],
  ])("the replies %j are refused", (replies, cause) => expect(ask(...replies)).rejects.toThrow(cause));
});
