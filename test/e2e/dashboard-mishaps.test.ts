// The dashboard off its happy paths: no network, a failing service, a double click, Back, and the keyboard alone.
import { spawn, spawnSync } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { CHROMIUM, launchBrowser, openPage } from "../support/browser.ts";
import { PASSWORD } from "../support/client.ts";
import { freshDatabase } from "../support/database.ts";
import { FakeChain } from "../support/fake-chain.ts";
import { buildNoisySubgraph, payments } from "../support/noisy-subgraph.ts";
import { startProduct, until } from "../support/product.ts";
import { startReceiver } from "../support/receiver.ts";
import { serveRpc } from "../support/rpc-server.ts";

const ROOT = join(import.meta.dirname, "../..");
const ERC20 = JSON.parse(readFileSync(join(ROOT, "examples/erc20/abis/ERC20.json"), "utf8"));
const CURL = spawnSync("curl", ["--version"]).status === 0;
const TOKEN = payments(1).logs[0].address;

async function onServer(statement) {
  const client = new pg.Client(process.env.TEST_POSTGRES_URL);
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

describe.skipIf(!CHROMIUM)(
  `mishaps in the dashboard${CHROMIUM ? "" : " (needs Chromium)"}`,
  { timeout: 300_000 },
  () => {
    // 120 small payments fill more than a page of the log, and the last is the only one of 77.
    const chain = new FakeChain().mineWith(30, () => [payments(1, 2, 3, 4)]);
    chain.block(payments(77));
    let rpc, idleRpc, spareShard, receiver, product, browser, built, admin, ada;

    const call = (method, path, body?) => ada.rest(method, `${ada.base}/${path}`, body);
    const webhook = (name) =>
      call("POST", "webhooks", { name, subgraph: "events", entity: "Transfer", url: `${receiver.url}/${name}` });
    const dialogOf = (page) => page.getByRole("dialog");
    const tab = (page, name) => page.getByRole("navigation", { name: "Sections" }).getByText(name).click();
    const inRow = (page, text, button) =>
      page.getByRole("row").filter({ hasText: text }).getByRole("button", { name: button });
    const hasFocus = (locator) => until(() => locator.evaluate((it) => it.contains(document.activeElement)), 10);

    async function open(path, person = ada) {
      const page = await openPage(browser, product.url, person);
      await page.goto(path);
      return page;
    }

    async function invite(role) {
      const { link } = await call("POST", "invitations", { email: `${role}${Date.now()}@example.com`, role });
      return product.signUp({ ticket: /ticket=(\w+)/.exec(link)[1] });
    }

    beforeAll(async () => {
      [rpc, built, browser, receiver] = await Promise.all([
        serveRpc(chain),
        buildNoisySubgraph(),
        launchBrowser(),
        startReceiver(),
      ]);
      [idleRpc, spareShard] = [await serveRpc(new FakeChain(2)), await freshDatabase()];
      product = await startProduct({
        ETHEREUM_RPC: `demo:${rpc.url},idle:${idleRpc.url}`,
        WEBHOOK_ALLOW: "127.0.0.1",
        SHARDS: JSON.stringify([{ name: "spare", url: spareShard, networks: ["idle"] }]),
      });
      [admin, ada] = [await product.admin(), await product.signUp()];
      await admin.rest("PATCH", `/v1/admin/tenants/${ada.slug}`, {
        limits: { webhooks: 20, alerts: 20, groups: 20, deployments: 20 },
      });
      await ada.deploy(built, "payments", { label: "v1" });
      await call("POST", "subgraphs/events/from-contract", {
        network: "demo",
        address: TOKEN,
        abi: ERC20,
        startBlock: 1,
      });
      for (const name of ["payments", "events"]) await ada.reach(name, 31);
    });

    afterAll(async () => {
      await browser?.close();
      await product?.remove();
      rpc?.close();
      idleRpc?.close();
      receiver?.stop();
    });

    test("offline, a change fails at once and is not made later, and a link leaves the page in place", async () => {
      await call("POST", "api-keys", { name: "Precious" });
      const page = await open("/keys");
      page.allowNetworkErrors();
      await inRow(page, "Precious", "Revoke").click();
      await page.context().setOffline(true);
      await page.confirm("Revoke");
      await dialogOf(page).getByText("Sluice cannot be reached").waitFor({ timeout: 10_000 });
      await page.confirm("Cancel");
      await page.see("You are offline");
      await page.follow("Members");
      await page.see("cannot be opened while you are offline");
      await page.context().setOffline(false);
      await page.follow("Members");
      await page.see(ada.email);
      expect((await call("GET", "api-keys")).items.map(({ name }) => name)).toContain("Precious");
    });

    test("a second click, at any distance, neither creates a second item nor closes the dialog", async () => {
      const page = await openPage(browser, product.url, ada, { reducedMotion: "no-preference" });
      await page.goto("/webhooks");
      for (const gap of ["at once", "on the answer"]) {
        await page.getByRole("button", { name: "New webhook" }).dblclick({ delay: 80 });
        await page.enter({
          URL: `${receiver.url}/twice`,
          Subgraph: "events",
          "Entity type": "Transfer",
          Name: gap,
        });
        await dialogOf(page)
          .getByRole("button", { name: "Create" })
          .evaluate(async (button, when) => {
            button.click();
            // The worst moment is when the answer has come, and the dialog is still fading.
            while (when === "on the answer" && !document.body.textContent.includes("whsec_"))
              await new Promise(requestAnimationFrame);
            button.click();
          }, gap);
        await page.see(/^whsec_/);
        await page.getByRole("dialog", { name: "Your signing secret" }).getByRole("button", { name: "Close" }).click();
        await expect.poll(() => dialogOf(page).count()).toBe(0);
      }
      const { items } = await call("GET", "webhooks");
      expect(items.map(({ name }) => name)).toEqual(["at once", "on the answer"]);
      for (const { id } of items) await call("DELETE", `webhooks/${id}`);
    });

    test("a request whose answer was lost is sent again, and creates one item", async () => {
      const page = await open("/keys");
      page.allowNetworkErrors();
      await page.push("New API key");
      await page.enter({ Name: "Once" });
      await page.route("**/api-keys", async (route) => (await route.fetch(), route.abort()), { times: 1 });
      await page.confirm("Create");
      await page.see("Sluice cannot be reached");
      await page.confirm("Create");
      const secret = await page.getByRole("group", { name: "API key", exact: true }).innerText();
      const created = (await call("GET", "api-keys")).items.filter(({ name }) => name === "Once");
      expect(created.map(({ prefix }) => prefix)).toEqual([secret.slice(0, 6)]);
    });

    test("a new group cannot take a name that is in use", async () => {
      const members = [{ alias: "one", subgraph: "payments" }];
      await call("PUT", "groups/taken", { members });
      const page = await open("/groups");
      page.allowRefusal(409);
      await page.push("New group");
      await page.enter({ Name: "taken", Members: "two: events" });
      await page.confirm("Save");
      await page.see("There is a group named taken already");
      expect((await call("GET", "groups/taken")).members).toEqual(members);
    });

    test("a failing webhook says so at the top, is edited, and is retried", async () => {
      const { id } = await webhook("refused");
      onTestFinished(() => call("DELETE", `webhooks/${id}`));
      receiver.answer = () => ({ status: 503, headers: { "retry-after": "3000" }, body: "In maintenance" });
      chain.block(payments(300));
      const page = await open("/webhooks");
      await page.getByRole("row", { name: /refused Failing HTTP 503: In maintenance/ }).waitFor();
      await page.follow("refused");
      await page.see(/1 message waiting. The next try is at \d/);
      await page.audit();
      receiver.answer = () => undefined;
      await page.push("Retry now");
      await page.see("Watching");

      page.allowRefusal(400);
      await page.push("Edit");
      await page.enter({ Filter: '{"amount_gt": "5"}', Confirmations: "3" });
      await page.confirm("Save");
      await page.see(/^Filter: amount_gt is not known\. .* The fields are id, from, to, value/);
      await page.enter({ Filter: '{"value_gt": "5"}' });
      await page.confirm("Save");
      await page.see('{"value_gt":"5"}');
      expect((await call("GET", `webhooks/${id}`)).condition.confirmations).toBe(3);
    });

    test("the audit log names people and keys, with the values before and after", async () => {
      const { email } = await invite("viewer");
      const { id: user } = (await call("GET", "members")).items.find((member) => member.email === email);
      await call("PATCH", `members/${user}`, { role: "developer" });
      await call("DELETE", `members/${user}`);
      const { id } = await call("POST", "api-keys", { name: "Old site" });
      await call("PATCH", `api-keys/${id}`, { name: "Old site", queriesPerMinute: 60 });
      await call("DELETE", `api-keys/${id}`);
      const page = await open("/audit");
      await page.settled();
      const details = (await page.locator("td[data-column=Details]").allInnerTexts()).slice(0, 5);
      expect(details).toEqual([
        expect.stringMatching(/^Old site\nprefix: \w{6}$/),
        "Old site\nqueriesPerMinute: none → 60",
        "Old site",
        `${email}\nrole: developer → none`,
        `${email}\nrole: viewer → developer`,
      ]);
    });

    test("the tenant is in every URL, so a reload and Back keep it", async () => {
      const bob = await product.signUp();
      const second = await bob.rest("POST", "/v1/tenants", { name: "Second" });
      await bob.rest("POST", `${bob.base}/api-keys`, { name: "Of the first" });
      // As 1.0.0 wrote it.
      const page = await open("/keys", bob);
      await page.waitForURL(/tenant=/);
      await page.getByLabel("Tenant", { exact: true }).selectOption(bob.slug);
      await page.waitForURL(`/?tenant=${bob.slug}`);
      await page.follow("Keys");
      await page.see("Of the first");
      const hrefs = await page.locator("a[href^='/']").evaluateAll((links) => links.map((link) => link.href));
      expect(hrefs.filter((href) => !href.includes(`tenant=${bob.slug}`))).toEqual([`${product.url}/explorer`]);
      await page.getByLabel("Tenant", { exact: true }).selectOption(second.slug);
      await page.see("No subgraphs yet");
      await page.goBack();
      await page.see("Of the first");
      await page.evaluate((slug) => localStorage.setItem("tenant", JSON.stringify(slug)), second.slug);
      await page.reload();
      await page.see("Of the first");
      await page.goto(`/keys?tenant=${ada.slug}`);
      await page.see("You are not a member");
    });

    test("a refusal names the field by its label, and the keyboard lands on it", async () => {
      const page = await open("/keys");
      page.allowRefusal(400);
      await page.push("New API key");
      await page.enter({ Name: "Site", Origins: "example.com, example.com/path", "Queries a minute": "5" });
      await page.confirm("Create");
      await page.see('Origins, "example.com/path": must be an origin such as');
      await hasFocus(page.getByLabel("Origins"));
      await page.enter({ Origins: "", "Queries a minute": "999999999" });
      await page.confirm("Create");
      await page.see(/^Queries a minute: /);
    });

    test("an ended session leads to sign-in and back, also from a change", async () => {
      const bob = await product.signUp();
      const page = await open(`/keys?tenant=${bob.slug}`, bob);
      page.allowRefusal(401);
      await page.push("New API key");
      await page.enter({ Name: "Late" });
      await bob.rest("POST", "/v1/auth/sign-out");
      await page.confirm("Create");
      await page.see("Your session has ended");
      await page.enter({ Email: bob.email, Password: PASSWORD });
      await page.push("Sign in");
      await page.waitForURL(`/keys?tenant=${bob.slug}`);
    });

    test("a viewer is offered no change on any page", async () => {
      const { id } = await webhook("viewed");
      onTestFinished(() => call("DELETE", `webhooks/${id}`));
      const page = await open("/", await invite("viewer"));
      const tabs = ["versions", "settings"].map((name) => `/subgraph?name=payments&tab=${name}`);
      const paths = [
        "/",
        "/groups",
        "/webhooks",
        `/webhooks?id=${id}`,
        "/alerts?new=1",
        "/keys",
        "/billing",
        "/members",
      ];
      for (const path of [...paths, ...tabs, "/from-contract", "/settings", "/audit", "/admin/tenants"]) {
        await page.goto(path);
        await page.settled();
        const buttons = page.locator("main button:not([aria-label^=Copy])");
        expect(await buttons.allInnerTexts(), path).toEqual([]);
      }
    });

    test("typed text survives a change of tab, and a dialog stays with its row when the list changes", async () => {
      const page = await open("/subgraph?name=payments&tab=sql");
      await page.enter({ "Read-only SQL": "select 'half done" });
      await tab(page, "Settings");
      await page.enter({ Description: "Not saved yet" });
      await tab(page, "Logs");
      await page.enter({ "Search logs": "payment of 3" });
      await page.waitForURL(/search=/);
      for (const [name, label, text] of [
        ["SQL", "Read-only SQL", "select 'half done"],
        ["Settings", "Description", "Not saved yet"],
        ["Logs", "Search logs", "payment of 3"],
      ]) {
        await tab(page, name);
        await page.getByLabel(label).waitFor();
        expect(await page.getByLabel(label).inputValue()).toBe(text);
      }

      const members = [{ alias: "one", subgraph: "payments" }];
      await call("PUT", "groups/later", { members });
      await page.follow("Groups");
      await inRow(page, "later", "Edit").click();
      await page.enter({ Members: "two: events" });
      await call("PUT", "groups/earlier", { members });
      await page.evaluate("dispatchEvent(new Event('visibilitychange'))");
      await page.see("earlier");
      await page.confirm("Save");
      await until(async () => (await call("GET", "groups/later")).members[0].alias === "two");
      expect((await call("GET", "groups/earlier")).members).toEqual(members);
    });

    test("SQL shows two columns of one name", async () => {
      const page = await open("/subgraph?name=events&tab=sql");
      await page.enter({
        "Read-only SQL": "select count(*), count(nullif(value, 1)) from transfer where block_number <= 30",
      });
      await page.push("Run");
      await page.see("1 row in");
      expect(await page.getByRole("cell").allInnerTexts()).toEqual(["120", "90"]);
    });

    test("the SQL tab names the tables as SQL does", async () => {
      const abi = [{ type: "event", name: "Status2", inputs: [] }];
      await call("POST", "subgraphs/numbered/from-contract", { network: "demo", address: TOKEN, abi, startBlock: 1 });
      await ada.reach("numbered", 1);
      const page = await open("/subgraph?name=numbered&tab=sql");
      await page.see("Tables: status_2");
      await page.push("Run");
      await page.see("The query gave no rows");
    });

    test("From a contract reports skipped events, and an ABI that matches none of the logs", async () => {
      // ERC-721's Transfer, which indexes its third value too.
      const transfer = ERC20.find(({ name }) => name === "Transfer");
      const abi = [
        { ...transfer, inputs: transfer.inputs.map((input) => ({ ...input, indexed: true })) },
        { type: "event", name: "Hidden", inputs: [], anonymous: true },
      ];
      const page = await open("/from-contract");
      await page.enter({ Name: "mistaken", Address: TOKEN, "Start block": "1", ABI: JSON.stringify(abi) });
      await page.push("Generate and deploy");
      await page.see("The ABI matches none of the logs");
      await page.see("were skipped: Hidden()");
      await page.audit();
      await page.follow("Open the subgraph");
      await page.getByRole("heading", { name: "mistaken" }).waitFor();
    });

    test("a search of the log starts again from the newest line, and Back restores the box", async () => {
      const page = await open("/subgraph?name=payments&tab=logs");
      await page.see("payment of 77");
      await page.push("Older");
      await page.getByText("payment of 77").waitFor({ state: "detached" });
      await page.enter({ "Search logs": "of 77" });
      await page.see("payment of 77");
      await page.goBack();
      await expect.poll(() => page.getByLabel("Search logs").inputValue()).toBe("");
    });

    test.skipIf(!CURL)("every snippet runs as copied, and the live ones show a new event (needs curl)", async () => {
      const folder = product.env.DATA_DIR;
      symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
      const page = await open("/subgraph?name=events&tab=endpoints");
      const run = async (label) => {
        const code = await page.getByRole("group", { name: `${label} example`, exact: true }).innerText();
        expect(code).toContain(`/keys?tenant=${ada.slug}`);
        const file = join(folder, `${label}.mjs`);
        writeFileSync(file, code);
        // Without its own WebSocket, a later Node is like Node 20.
        const [program, ...args] = code.startsWith("curl")
          ? ["sh", "-c", `exec ${code}`]
          : [process.execPath, "--no-experimental-websocket", file];
        const child = spawn(program, args, { env: { PATH: process.env.PATH, API_KEY: ada.apiKey } });
        onTestFinished(() => void child.kill());
        let output = "";
        child.stdout.on("data", (text) => (output += text));
        child.stderr.on("data", (text) => (output += text));
        return (text) => expect.poll(() => output, { timeout: 60_000 }).toContain(text);
      };
      for (const client of ["curl", "fetch", "Apollo"]) {
        await page.getByText(client, { exact: true }).click();
        await (
          await run(client)
        )("_meta");
      }
      for (const name of ["events", "payments"]) {
        await page.goto(`/subgraph?name=${name}&tab=live`);
        const streams = [await run("WebSocket"), await run("server-sent events")];
        for (const prints of streams) await prints("data");
        const amount = 424_242_000 + chain.head.number;
        chain.block(payments(amount));
        for (const prints of streams) await prints(String(amount));
      }
    });

    test("Replay sends the delivery that was opened, and a replay of none says so", async () => {
      await ada.reach("events", chain.head.number);
      const { id } = await webhook("replayed");
      onTestFinished(() => call("DELETE", `webhooks/${id}`));
      const page = await open(`/webhooks?id=${id}`);
      chain.block(payments(501));
      await page.getByText("entity.created").click();
      chain.block(payments(502));
      await expect
        .poll(() => page.getByRole("button", { name: "Replay", exact: true }).count(), { timeout: 60_000 })
        .toBe(2);
      await page.locator("tr:has(details[open])").getByRole("button", { name: "Replay" }).dblclick();
      await page.see("1 delivery was queued again");
      const values = () => receiver.bodies("/replayed").map(({ data }) => data.entity.value);
      await expect.poll(values, { timeout: 60_000 }).toEqual(["501", "502", "501"]);

      await page.push("Replay the failed");
      await page.enter({ Since: "2020-01-01T00:00" });
      await page.confirm("Replay the failed");
      await page.see("none was queued");
      await page.getByLabel("Status").selectOption("failed");
      await page.see("No delivery is failed");
      expect(values()).toHaveLength(3);
    });

    test("a backtest's result goes when the rule changes, and the message box lists its placeholders", async () => {
      const page = await open("/alerts?new=1");
      await page.enter({ Subgraph: "events", "Entity type": "Transfer", Filter: '{"value": "77"}' });
      await page.push("Backtest");
      await page.see("It would have fired 1 time");
      await page.enter({ Filter: '{"value": "78"}' });
      await page.getByText("It would have fired").waitFor({ state: "detached" });
      await page.see("{{entity.<field>}}");
      await page.getByLabel("When").selectOption("quota");
      await page.see("{{used}} {{allowed}} {{limit}}");
    });

    test("Resume is offered only where it would resume", async () => {
      const bob = await product.signUp();
      const hash = await bob.deploy(built, "mine");
      await bob.rest("POST", `${bob.base}/deployments/${hash}/pause`);
      const page = await open("/subgraph?name=mine&tab=settings", bob);
      const resume = page.getByRole("button", { name: "Resume" });
      await resume.waitFor();
      await admin.rest("POST", `/v1/admin/tenants/${bob.slug}/suspend`, { note: "Testing" });
      await resume.waitFor({ state: "detached" });
    });

    test("the keyboard keeps its place through dialogs, and can leave the playground's editor", async () => {
      const page = await open("/keys");
      const opener = page.getByRole("button", { name: "New deploy key" });
      await opener.press("Enter");
      await hasFocus(page.getByLabel("Name"));
      await page.keyboard.type("By keyboard");
      await page.keyboard.press("Enter");
      await hasFocus(page.getByRole("dialog", { name: "Your deploy key" }));
      await page.keyboard.press("Escape");
      await hasFocus(opener);
      await inRow(page, "By keyboard", "Revoke").press("Enter");
      await dialogOf(page).getByRole("button", { name: "Revoke" }).press("Enter");
      await page.getByText("By keyboard", { exact: true }).waitFor({ state: "detached" });
      await hasFocus(page.locator("main"));

      await page.goto("/subgraph?name=payments&tab=playground");
      const editor = page.getByRole("region", { name: "Query Editor" }).locator("textarea");
      await editor.press("Tab");
      expect(await editor.evaluate((it) => it === document.activeElement)).toBe(false);
    });

    const TABS = [
      "overview",
      "logs",
      "playground",
      "sql",
      "schema",
      "performance",
      "endpoints",
      "live",
      "versions",
      "settings",
    ];
    const PAGES = {
      tenant: [
        "/",
        "/groups",
        "/webhooks",
        "/alerts",
        "/keys",
        "/usage",
        "/billing",
        "/members",
        "/audit",
        "/settings",
      ],
      other: [
        "/account",
        "/explorer",
        "/from-contract",
        "/admin/tenants",
        "/admin/revenue",
        "/admin/deployments",
        "/admin/system",
      ],
      subgraph: TABS.map((name) => `/subgraph?name=payments&tab=${name}`),
    };

    test.each(Object.keys(PAGES))("behind a failing proxy, each %s page says so, and recovers", async (area) => {
      const page = await openPage(browser, product.url, area === "other" ? admin : ada);
      page.allowRefusal(502);
      await page.clock.install();
      let failing = true;
      // What the frame around a page reads still answers, so that the page's own requests are the ones that fail.
      const frame = /\/v1\/(me|auth\/session)$|\/subgraphs\/payments(\/status)?$/;
      await page.route("**/v1/**", (route) =>
        failing && !frame.test(route.request().url())
          ? route.fulfill({ status: 502, body: "<h1>Bad Gateway</h1>" })
          : route.continue(),
      );
      const problem = page.getByRole("alert").filter({ hasText: "not available at the moment (HTTP 502)" });
      for (const path of PAGES[area]) {
        failing = true;
        await page.goto(path);
        // The page tries twice more before it gives up. Its clock is moved past the pauses.
        await until(async () => (await page.clock.fastForward(2000), problem.count()), 30).catch((cause) => {
          throw new Error(`${path} shows no error`, { cause });
        });
        failing = false;
        await until(async () => {
          await page.evaluate("for (const it of document.querySelectorAll('[role=alert] button')) it.click()");
          return (await problem.count()) === 0;
        }, 30);
      }
    });

    test("offline, every button of every page is usable by keyboard, and none changes anything", async () => {
      const { id } = await webhook("swept");
      await call("PUT", "groups/swept", { members: [{ alias: "one", subgraph: "payments" }] });
      const entries = async () => (await call("GET", "audit")).total;
      const before = await entries();
      const subgraph = ["versions", "settings"].map((name) => `/subgraph?name=payments&tab=${name}`);
      const tours = [
        [
          ada,
          [
            "/",
            "/groups",
            "/webhooks",
            `/webhooks?id=${id}`,
            "/keys",
            "/members",
            "/settings",
            "/account",
            ...subgraph,
          ],
        ],
        [admin, ["/admin/tenants", "/admin/deployments"]],
      ];
      for (const [person, paths] of tours) {
        const page = await openPage(browser, product.url, person);
        page.allowNetworkErrors();
        for (const path of paths) {
          await page.goto(path);
          await page.settled();
          const labels = new Set(await page.locator("main button.mantine-Button-root").allInnerTexts());
          expect(labels.size, path).toBeGreaterThan(0);
          await page.context().setOffline(true);
          for (const name of labels) {
            const button = page.locator("main").getByRole("button", { name, exact: true }).first();
            await button.press("Enter");
            const failure = page.getByText("Sluice cannot be reached");
            const opensDialog = (await button.getAttribute("aria-haspopup")) === "dialog";
            if (!opensDialog) {
              await failure.first().waitFor();
              continue;
            }
            await hasFocus(dialogOf(page));
            // A form that still lacks something is not sent at all.
            if (
              await dialogOf(page)
                .locator("form")
                .evaluate((form) => form.checkValidity())
            ) {
              await dialogOf(page).locator("button[type=submit]").press("Enter");
              await dialogOf(page).getByText("Sluice cannot be reached").first().waitFor();
            }
            await page.keyboard.press("Escape");
            await dialogOf(page).waitFor({ state: "detached" });
            await hasFocus(button);
          }
          await page.context().setOffline(false);
          await page.getByText("You are offline").waitFor({ state: "detached" });
        }
      }
      expect(await entries()).toBe(before);
    });

    // These two break services, so they come last.
    test("System shows a frozen provider as down, also one that no worker is asking", async () => {
      const page = await open("/admin/system", admin);
      await page.getByRole("row", { name: /demo#1 Up/ }).waitFor();
      for (const { behaviour } of [rpc, idleRpc]) behaviour.latencyMs = 60_000;
      onTestFinished(() => [rpc, idleRpc].forEach(({ behaviour }) => (behaviour.latencyMs = 0)));
      for (const name of [/demo#1 Down/, /idle#1 Down/]) await page.getByRole("row", { name }).waitFor();
      rpc.behaviour.latencyMs = 0;
      await page.getByRole("row", { name: /demo#1 Up/ }).waitFor();
    });

    test("a move to a shard that is down shows the error, and can be cancelled", async () => {
      await onServer(`drop database ${new URL(spareShard).pathname.slice(1)} with (force)`);
      const page = await open("/admin/deployments", admin);
      const name = `${ada.slug} / payments`;
      await inRow(page, name, "Move").click();
      await page.confirm("Move");
      await page.see(/Move failing To spare: A shard or a provider is not available/);
      await inRow(page, name, "Cancel").click();
      await inRow(page, name, "Move").waitFor();
      await ada.reach("payments", chain.block(payments(400)).head.number);
    });
  },
);
