import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startAnvil } from "../support/anvil.ts";
import { runGraph, startProduct } from "../support/product.ts";
import { buildSubgraph } from "../support/subgraph.ts";

const ROOT = join(import.meta.dirname, "../..");
let anvil, token, product, built;

beforeAll(async () => {
  anvil = await startAnvil();
  token = await anvil.deployToken();
  built = await buildSubgraph(join(ROOT, "examples/erc20"));
  product = await startProduct({ ETHEREUM_RPC: `demo:${anvil.url}` });
});

afterAll(async () => {
  await product?.remove();
  await anvil?.stop();
});

async function expectTheContractsBalances() {
  await product.reach("team/erc20", await anvil.head());
  const { accounts, tokens } = await product.query(
    "team/erc20",
    "{ accounts { id balance } tokens { symbol totalSupply } }",
  );
  const held = [];
  for (const id of anvil.accounts.slice(0, 4)) {
    held.push({ id: id.toLowerCase(), balance: String(await token.read("balanceOf", id)) });
  }
  expect(accounts).toEqual(held.sort((a, b) => (a.id < b.id ? -1 : 1)));
  expect(tokens).toEqual([{ symbol: "DEMO", totalSupply: String(await token.read("totalSupply")) }]);
}

test("graph-cli creates, deploys and removes a subgraph whose balances are the contract's", async () => {
  const project = join(product.env.DATA_DIR, "erc20");
  cpSync(built.project, project, { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(project, "node_modules"));
  const node = ["--node", `${product.url}/deploy`, "--access-token", product.deployKey];
  const [alice, bob, carol, dave] = anvil.accounts;
  await token.send("mint", [alice, 10n ** 30n]);
  await token.send("transfer", [bob, 700n], alice);
  await token.send("transfer", [carol, 200n], bob);
  await token.send("transfer", [dave, 200n], carol);

  expect((await runGraph(["create", "team/erc20", ...node], project)).code).toBe(0);
  const deployed = await product.graphDeploy(project, "team/erc20");
  expect(deployed.stdout).toContain(`${product.url}/subgraphs/name/team/erc20`);
  await expectTheContractsBalances();

  await token.send("transfer", [bob, 5n], bob);
  await token.send("burn", [100n], dave);
  await expectTheContractsBalances();

  await anvil.client.request({ method: "anvil_reorg", params: [2, []] });
  await token.send("transfer", [carol, 1n], alice);
  await expectTheContractsBalances();

  expect((await runGraph(["remove", "team/erc20", ...node], project)).code).toBe(0);
  expect((await product.graphql("team/erc20", "{ tokens { id } }")).body.errors[0].message).toMatch(/does not exist/);
});

test("a wrong or missing deploy key is an auth failure", async () => {
  for (const key of ["0".repeat(32), product.apiKey, null]) {
    await expect(product.rpc("subgraph_create", { name: "any" }, key)).rejects.toThrow(/^auth failure/);
  }
});

const source = (manifest) => manifest.dataSources[0];

test.each([
  ["schema", (manifest, file) => (manifest.schema.file = file), "type Token {", /schema/i],
  ["ABI", (manifest, file) => (source(manifest).mapping.abis[0].file = file), "[{", /ABI.*ERC20|ERC20.*ABI/],
  ["mapping", (manifest, file) => (source(manifest).mapping.file = file), "not WASM", /Token.*wasm|wasm.*Token/i],
  ["network", (manifest) => (source(manifest).network = "atlantis"), "", /atlantis; this server has: demo/],
  ["handler", (manifest) => (source(manifest).mapping.eventHandlers[0].handler = "absent"), "", /Token\.wasm.*absent/],
  ["specVersion", (manifest) => (manifest.specVersion = "9.9.9"), "", /9\.9\.9/],
])("a bad %s is refused at deploy, and leaves no name behind", async (_, spoil, content, cause) => {
  const file = { "/": `/ipfs/${await product.upload(content)}` };
  await expect(product.deploy(built, "bad", { edit: (manifest) => spoil(manifest, file) })).rejects.toThrow(cause);
  await expect(product.rpc("subgraph_remove", { name: "bad" })).rejects.toThrow("subgraph name not found: bad");
});

test("uploads get the CIDs of real IPFS, and are read back", async () => {
  expect(await product.upload("hello world\n")).toBe("QmT78zSuBmuS4z925WZfrqQ1qHaJ56DQaTfyMUF7F8ff5o");
  const large = "0123456789".repeat(100_000);
  expect((await product.request("POST", `/api/v0/cat?arg=${await product.upload(large)}`)).body).toBe(large);
});

test("an oversized upload and an unknown hash are refused in IPFS's own format", async () => {
  const body = new FormData();
  body.set("file", new Blob([new Uint8Array(32 * 2 ** 20 + 1)]));
  const oversized = await fetch(`${product.url}/api/v0/add`, { method: "POST", body });
  expect([oversized.status, (await oversized.json()).Message]).toEqual([413, "An upload may hold 33554432 bytes"]);
  const unknown = await product.request("POST", "/api/v0/cat?arg=QmYwAPJzv5CZsnA625s3Xf2nemtYgPpHdWEz79ojWnPbdG");
  expect([unknown.status, unknown.body.Message]).toEqual([404, expect.stringContaining("was not uploaded")]);
});

test("the admin RPC answers a batch call by call, with graph-node's codes", async () => {
  const calls = [
    { id: 1, method: "subgraph_create", params: { name: "fine" } },
    { id: 2, method: "subgraph_create", params: { name: "no spaces" } },
    { id: 3, method: "constructor" },
    { id: 4, method: "subgraph_remove", params: { name: "unknown" } },
  ];
  const { body } = await product.request("POST", "/deploy", calls, { authorization: `Bearer ${product.deployKey}` });
  expect(body.map(({ error }) => error?.code)).toEqual([undefined, -32602, -32601, 1]);
});
