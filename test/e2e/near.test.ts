import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { base58 } from "@scure/base";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { CHROMIUM, launchBrowser, openPage } from "../support/browser.ts";
import { startFirehose } from "../support/firehose-server.ts";
import { blockHash, functionCall, nearBlock, nearHash, nearKey, writeLakeBlocks } from "../support/near-blocks.ts";
import { blockTrigger, receiptTriggers } from "../support/near-triggers.ts";
import { scratchFolder, startProduct, until } from "../support/product.ts";
import { startReceiver } from "../support/receiver.ts";
import { buildSubgraph } from "../support/subgraph.ts";
import { openSocket } from "../support/subscriber.ts";

const publicKey = nearKey("key");
const addKey = (permission) => ({ AddKey: { publicKey, accessKey: { nonce: 2n ** 64n - 2n, permission } } });
const EVERY_ACTION = [
  "CreateAccount",
  { DeployContract: { code: "AGFzbQ==" } },
  { FunctionCall: { methodName: "run", args: "", gas: 2n ** 63n + 3n, deposit: `${2n ** 127n - 1n}` } },
  { Delegate: { delegateAction: { actions: [functionCall("inner")] } } },
  { Transfer: { deposit: "0" } },
  { Stake: { stake: "255", publicKey: `secp256k1:${nearHash("long")}${nearHash("key")}` } },
  addKey("FullAccess"),
  addKey({ FunctionCall: { allowance: null, receiverId: "app.near", methodNames: [] } }),
  addKey({ FunctionCall: { allowance: "250000000000000000000000", receiverId: "app.near", methodNames: ["a", "b"] } }),
  { UseGlobalContract: { codeHash: nearHash("code") } },
  { DeleteKey: { publicKey } },
  { DeleteAccount: { beneficiaryId: "heir.near" } },
];
const BLOCKS = [
  nearBlock(100, [
    { to: "a.near", actions: EVERY_ACTION, logs: ["é", '{"gas": 12345678901234567890}'] },
    { to: "a.near", status: { Failure: { ActionError: { index: 0 } } } },
    { to: "a.near", status: "Unknown" },
    { to: "a.near", body: { Data: { dataId: nearHash("data"), data: null } } },
    { to: "a.testnet" },
    { to: "b.near", status: { SuccessReceiptId: nearHash("later") } },
    { to: "c.near", status: { SuccessValue: "" }, actions: [] },
  ]),
  nearBlock(103, [{ to: "a.near" }], { prevHeight: 100 }),
];

let folder, firehose, product, built, admin;

beforeAll(async () => {
  folder = scratchFolder();
  firehose = await startFirehose();
  writeLakeBlocks(folder, BLOCKS);
  for (const block of BLOCKS) firehose.add(block);
  built = await buildSubgraph(join(import.meta.dirname, "../subgraphs/near-record"));
  product = await startProduct({
    NEAR_BLOCKS: `lake:${pathToFileURL(folder)} firehose:grpc://${firehose.address}`,
    WEBHOOK_ALLOW: "127.0.0.1",
  });
  admin = await product.admin();
});

afterAll(async () => {
  await product?.remove();
  firehose?.stop();
  rmSync(folder, { recursive: true });
});

const deployOn = (network, name = network, edit = (_source) => {}) =>
  product.deploy(built, name, { edit: ({ dataSources: [source] }) => edit(Object.assign(source, { network })) });
const call = (method, path, body?) => product.restAs(admin.session)(method, `${admin.base}/${path}`, body);
const triggers = async (name) => (await product.query(name, "{ triggers(orderBy: order) { fields source } }")).triggers;
const recorded = async (name) => (await triggers(name)).map(({ fields }) => fields);
const expected = (blocks) =>
  blocks.flatMap((block) => [...receiptTriggers(block, (id) => id.endsWith("near")), blockTrigger(block)]);
const reach = (name, height, branch?) =>
  product.reach(name, { hash: `0x${Buffer.from(base58.decode(blockHash(height, branch))).toString("hex")}` });

test.each(["lake", "firehose"])(
  "handlers get every field of successful receipts and of blocks, from %s",
  async (network) => {
    await deployOn(network);
    await reach(network, 103);
    expect(await recorded(network)).toEqual(expected(BLOCKS));
    expect(expected(BLOCKS)).toHaveLength(6);
  },
);

test("a data source with one account has it as its address", async () => {
  await deployOn("firehose", "one", (source) => {
    source.source = { account: "b.near", startBlock: 100 };
    delete source.mapping.blockHandlers;
  });
  await reach("one", 103);
  const [fields] = receiptTriggers(BLOCKS[0], (id) => id === "b.near");
  expect(await triggers("one")).toEqual([{ source: "b.near", fields }]);
});

test("a fork is undone by the committed cursor, even one that came while the server was down", async () => {
  firehose.add(nearBlock(104, [{ to: "orphan.near" }]));
  await reach("firehose", 104);
  await product.stop();
  firehose.undo();
  const fork = nearBlock(105, [{ to: "kept.near" }], { prevHeight: 103, branch: "b", parentBranch: "" });
  firehose.add(fork);
  firehose.requests.length = 0;
  product = await startProduct(product.env);
  await reach("firehose", 105, "b");
  expect(await recorded("firehose")).toEqual(expected([...BLOCKS, fork]));
  expect(firehose.requests).toContainEqual({ start: 105, cursor: "3", filter: undefined });
});

test("a malformed block shows in the status, and indexing goes on once it is mended", async () => {
  writeFileSync(join(folder, "104.json"), "{}");
  const status = async () => JSON.stringify(await call("GET", "subgraphs/lake/status"));
  await until(async () => (await status()).includes("NEAR block 104 is malformed"));
  const mended = nearBlock(104, [{ to: "a.near" }]);
  writeLakeBlocks(folder, [mended]);
  await reach("lake", 104);
  expect(await recorded("lake")).toEqual(expected([...BLOCKS, mended]));
});

test("subscribers and webhooks hear of a block, and of its undoing", async () => {
  const receiver = await startReceiver();
  onTestFinished(receiver.stop);
  await call("POST", "webhooks", { subgraph: "one", entity: "Trigger", url: `${receiver.url}/near` });
  const { results } = openSocket(`${product.url}/subgraphs/name/one`, product.apiKey);
  const updates = results("subscription { triggers { id } }");
  const counts = () => updates.map(({ data }) => data.triggers.length);
  const heard = (count) => until(() => counts().length === count + 1 && receiver.bodies("/near").length === count);
  await heard(0);

  const afterFork = { prevHeight: 105, parentBranch: "b" };
  firehose.add(nearBlock(107, [{ to: "b.near" }], afterFork));
  await heard(1);
  firehose.undo();
  firehose.add(nearBlock(108, [], afterFork));
  await heard(2);
  expect(counts()).toEqual([1, 2, 1]);
  expect(receiver.bodies("/near")).toMatchObject(
    ["entity.created", "entity.retracted"].map((type) => ({
      type,
      data: { network: "firehose", block: { number: 107 }, entity: { source: "b.near" } },
    })),
  );
});

test.skipIf(!CHROMIUM)("the dashboard shows its progress and logs, and queries it (needs Chromium)", async () => {
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await openPage(browser, product.url, admin);
  await page.goto("/subgraph?name=lake");
  await page.see("Synced");
  await page.see("Block, of 104");
  await page.follow("Logs");
  await page.see("NEAR block 104 is malformed");
  await page.follow("Playground");
  await page.getByRole("region", { name: "Query Editor" }).getByText("triggers").waitFor();
  await page.getByRole("button", { name: /Execute query/ }).click();
  await page.getByRole("region", { name: "Result Window" }).getByText('"triggers"').waitFor();
});

test("an EVM subgraph is refused on a NEAR network", async () => {
  const erc20 = await buildSubgraph(join(import.meta.dirname, "../../examples/erc20"));
  const edit = ({ dataSources: [source] }) => (source.network = "lake");
  await expect(product.deploy(erc20, "erc20", { edit })).rejects.toThrow("the network lake is of kind near");
});
