// An author's day: deploy, wait, ask why a value is wrong, try a fix, and save again.
import { cpSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeAbiParameters, parseAbiItem, parseAbiParameters } from "viem";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { CHROMIUM, launchBrowser, openPage } from "../support/browser.ts";
import { addressOf, FakeChain } from "../support/fake-chain.ts";
import { payments } from "../support/noisy-subgraph.ts";
import { scratchFolder, spawnSluice, startProduct, until } from "../support/product.ts";
import { serveRpc } from "../support/rpc-server.ts";
import { buildSubgraph, readSubgraphFolder } from "../support/subgraph.ts";

const ROOT = join(import.meta.dirname, "../..");
const PAYER = addressOf(1);
const CALLDATA = encodeAbiParameters(parseAbiParameters("string, uint256"), ["memo", 7n]);

const BALANCE_OF = parseAbiItem("function balanceOf(address) view returns (uint256)");

const SCHEMA = `type Payer @entity(immutable: false) {
  id: Bytes!
  total: BigInt!
  largest: BigInt!
  memo: String
  payments: [Payment!]! @derivedFrom(field: "payer")
}

type Payment @entity(immutable: true) {
  id: Bytes!
  value: BigInt!
  payer: Payer!
}
`;

/** It doubles a payment of 42, and on one of 13 calls a function that reverts. */
const MAPPING = `import { BigInt, Bytes, ethereum, log } from "@graphprotocol/graph-ts";
import { ERC20, Transfer } from "../generated/Token/ERC20";
import { Payer, Payment } from "../generated/schema";

@external("ethereum", "ethereum.decodeParams")
declare function decodeParams(types: string, data: Bytes): ethereum.Value | null;

function amountOf(event: Transfer): BigInt {
  const value = event.params.value;
  if (value == BigInt.fromI32(13)) ERC20.bind(event.address).balanceOf(event.params.to);
  return value == BigInt.fromI32(42) ? value.plus(value) : value;
}

export function handleTransfer(event: Transfer): void {
  const amount = amountOf(event);
  let payer = Payer.load(event.params.from);
  if (!payer) {
    log.info("A new payer", []);
    payer = new Payer(event.params.from);
    payer.total = BigInt.zero();
    payer.largest = BigInt.zero();
    payer.memo = decodeParams("(string,uint256)", Bytes.fromHexString("${CALLDATA}"))!.toTuple()[0].toString();
  }
  payer.total = payer.total.plus(amount);
  if (amount > payer.largest) payer.largest = amount;
  payer.save();
  const payment = new Payment(event.transaction.hash.concatI32(event.logIndex.toI32()));
  payment.value = amountOf(event); // The compiler inlines a function that has one caller.
  payment.payer = payer.id;
  payment.save();
}
`;
const FIXED = MAPPING.replace("value.plus(value)", "value").replace("A new payer", "A first payment");

const erc20 = readSubgraphFolder(join(ROOT, "examples/erc20"));
const sourceOf = (mapping) => ({
  ...erc20,
  "subgraph.yaml": String(erc20["subgraph.yaml"]).replace(/apiVersion: \S+/, "apiVersion: 0.0.10"),
  "abis/ERC20.json": JSON.stringify([...JSON.parse(String(erc20["abis/ERC20.json"])), BALANCE_OF]),
  "schema.graphql": SCHEMA,
  "src/mapping.ts": mapping,
});

const chain = new FakeChain().block(payments(5)).block(payments(1, 42));
chain.mineWith(30, () => [payments(2)]);
let rpc, product, buggy, fixed;

beforeAll(async () => {
  [rpc, buggy, fixed] = await Promise.all([
    serveRpc(chain),
    ...[MAPPING, FIXED].map((text) => buildSubgraph(sourceOf(text))),
  ]);
  product = await startProduct({ ETHEREUM_RPC: `demo:${rpc.url}` });
});

afterAll(async () => {
  await product?.remove();
  await rpc?.close();
});

test("deploy --wait ends when the name answers from the head", async () => {
  const hash = await product.uploadSubgraph(buggy);
  expect(await product.sluice("subgraph", "deploy", "pay", hash, "--label", "v1", "--wait")).toMatchObject({ code: 0 });
  expect(await product.query("pay", "{ payers { total memo } }")).toEqual({ payers: [{ total: "150", memo: "memo" }] });
  const { code, stderr } = await product.sluice("subgraph", "wait", "pay@v1", "--block", "99", "--timeout", "1");
  expect([code, stderr]).toEqual([1, expect.stringContaining("Not there after 1 seconds: synced, block 32 of 32")]);
});

test("a version with an added, later data source starts from the history before it, and says so", async () => {
  const later = (manifest) => {
    const [token] = manifest.dataSources;
    manifest.dataSources.push({
      ...token,
      name: "Later",
      source: { ...token.source, address: addressOf(9), startBlock: 30 },
    });
  };
  const deploy = async (built, edit?) =>
    (await product.sluice("subgraph", "deploy", "pay", await product.uploadSubgraph(built, edit), "--wait")).stdout;
  const note =
    "The history of v1 is reused up to block 29. Later blocks run again, because the data source Later is new.";
  expect(await deploy(buggy, later)).toContain(note);
  expect(await product.query("pay", "{ payers { total } }")).toEqual({ payers: [{ total: "150" }] });
  expect((await product.sluice("subgraph", "status", "pay")).stdout).toContain(note);
  const { rest } = await product.admin();
  const { timings } = await until(() =>
    rest("GET", "/v1/tenants/default/subgraphs/pay/profile").then((it) => it.timings.triggers && it),
  );
  expect(timings.triggers).toBe(3);
  expect(await deploy(fixed)).toMatch(/Nothing of \S+ is reused: the data source Token has another mapping/);
  await deploy(buggy, later);
});

test("explain finds the write of a wrong value", async () => {
  const { stdout } = await product.sluice(
    "explain",
    "pay",
    "Payer",
    PAYER.toUpperCase().replace("X", "x"),
    "--field",
    "largest",
  );
  expect(stdout.split("\n").slice(-4)).toEqual([
    `block 2  update  Token.handleTransfer  transaction ${chain.blocks[2].transactions[0].hash}  log 1`,
    `  with from=${PAYER} to=${addressOf(2)} value=42`,
    "  largest: 5 -> 84",
    "",
  ]);
  const all = JSON.parse((await product.sluice("explain", "pay", "Payer", PAYER, "--json", "--limit", "31")).stdout);
  expect([all.changes.length, all.next]).toEqual([32, 2]);
});

test("replay shows how a local build's writes differ, and stores nothing", async () => {
  const { code, stdout } = await product.sluice("replay", "pay", "--block", "2", "--build", fixed.project);
  expect(code).toBe(0);
  expect(stdout).toContain(`  load Payer ${PAYER}\n`);
  expect(stdout).toContain(`Deployed -> build:\nPayer ${PAYER}\n  total: 90 -> 48\n  largest: 84 -> 42\nPayment 0x`);
  expect(await product.query("pay", "{ payers { total } }")).toEqual({ payers: [{ total: "150" }] });
});

test("what cannot be explained or replayed is refused with the cause, and another tenant finds nothing", async () => {
  const { rest } = await product.admin();
  const base = "/v1/tenants/default/subgraphs/pay";
  await expect(rest("POST", `${base}/replay`, { block: 99 })).rejects.toThrow("has not reached block 99");
  await expect(rest("POST", `${base}/replay`, { block: 2, build: await product.upload("a: b") })).rejects.toThrow(
    " 400 ",
  );
  await expect(rest("GET", `${base}/explain?type=Payer&id=zz`)).rejects.toThrow(/400 .*can not convert `zz`/);
  const stranger = await product.signUp();
  await expect(stranger.rest("POST", `${stranger.base}/subgraphs/pay/replay`, { block: 2 })).rejects.toThrow(" 404 ");
  await expect(stranger.rest("POST", `${base}/replay`, { block: 2 })).rejects.toThrow(/ 40[34] /);
});

test("dev builds, deploys and follows the log, outlives a broken save, and deploys the next", async () => {
  const folder = scratchFolder();
  for (const part of ["abis", "src", "schema.graphql", "subgraph.yaml", "package.json"]) {
    cpSync(join(buggy.project, part), join(folder, part), { recursive: true });
  }
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const dev = spawnSluice(["dev", "draft", "--url", product.url, "--key", product.deployKey], folder);
  onTestFinished(() => {
    dev.kill();
    rmSync(folder, { recursive: true, force: true });
  });
  let output = "";
  for (const stream of [dev.stdout, dev.stderr]) stream.on("data", (text) => (output += text));
  await until(() => output.includes("A new payer"), 180);
  writeFileSync(join(folder, "schema.graphql"), "type {");
  await until(() => /graph codegen failed[^]*Waiting for the next save/.test(output), 180);
  writeFileSync(join(folder, "src/mapping.ts"), FIXED);
  writeFileSync(join(folder, "schema.graphql"), SCHEMA);
  await until(() => output.includes("A first payment"), 180);
  await product.reach("draft", chain.head);
  expect(await product.query("draft", "{ payers { total } }")).toEqual({ payers: [{ total: "108" }] });
}, 600_000);

test("wait fails with the author's functions, the reverted call and the event", async () => {
  chain.block(payments(3, 13));
  const { code, stderr } = await product.sluice("subgraph", "wait", "pay", "--block", "34");
  expect(code).toBe(1);
  expect(stderr.slice(stderr.indexOf("\n  in "))).toBe(`
  in amountOf (src/mapping.ts)
  in handleTransfer (src/mapping.ts)
  after the revert of ERC20(${payments(1).logs[0].address}).balanceOf(${addressOf(2)})
  for log 1: from=${PAYER} to=${addressOf(2)} value=13
`);
  expect((await product.sluice("subgraph", "status", "pay")).stdout).toMatch(/^failed, block 33[^]*in amountOf/);
});

test.skipIf(!CHROMIUM)(
  `the data browser leads from rows to an entity's history${CHROMIUM ? "" : " (needs Chromium)"}`,
  async () => {
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await openPage(browser, product.url, await product.admin());
    await page.goto("/subgraph?tenant=default&name=pay");
    await page.see("amountOf (src/mapping.ts)");
    await page.follow("Data");
    await page.getByLabel("Entity type").selectOption("Payment");
    await page.push("Next");
    await expect.poll(() => page.getByRole("row").count()).toBe(1 + 8);
    await page.getByLabel("Field").selectOption("value");
    await page.getByLabel("Comparison").selectOption({ label: "is above" });
    await page.enter({ Value: "many" });
    await page.push("Filter");
    await page.getByRole("button", { name: "Try again" }).waitFor();
    await page.enter({ Value: "50" });
    await page.push("Filter");
    await expect.poll(() => page.getByRole("row").count()).toBe(2);
    await page.audit();
    await page.getByRole("row").getByTitle(PAYER).click();
    await page.getByLabel("Changes of").selectOption("largest");
    await page.see("5 → 84");
    await page.audit();
    await page.goBack();
    await page.push("Older");
    await page.getByLabel("Change in block 22").waitFor();
  },
);
