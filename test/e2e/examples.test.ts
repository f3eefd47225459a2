import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseEther, zeroAddress } from "viem";
import { afterAll, beforeAll, expect, test } from "vitest";
import { hasWasmtime } from "../../packages/runtime/test/engines.ts";
import { startAnvil } from "../support/anvil.ts";
import { nearBlock, nep171, writeLakeBlocks } from "../support/near-blocks.ts";
import { bearer, scratchFolder, startProduct, until } from "../support/product.ts";
import { compileContracts } from "../support/solidity.ts";
import { buildSubgraph } from "../support/subgraph.ts";

const EXAMPLES = join(import.meta.dirname, "../../examples");
const NEAR_START = 61_321_189;
const METADATA = JSON.stringify({ name: "Kingfisher", attributes: [{ trait_type: "colour", value: "blue" }, 7] });

/** Every entity of each example. */
const EVERYTHING = {
  erc20: "{ tokens { id symbol totalSupply } accounts { id balance } transfers { id } }",
  factory: `{ vaults { id name total positions { account balance } } deposits { id timestamp amount }
    depositStats(interval: hour) { id timestamp count volume largest volumeToDate } }`,
  nft: "{ tokens { id uri owner { id } metadata { name traits { name value } } } }",
  "near-nft": "{ tokens { id title owner { id } activities(orderBy: block) { from { id } to { id } block } } }",
};

let anvil, folder, product, token, factory, collection, alice, bob, carol;
const hashes = {};

async function send(account, request) {
  const method = request.bytecode ? "deployContract" : "writeContract";
  return anvil.client.waitForTransactionReceipt({
    hash: await anvil.client[method]({ ...request, account, chain: null }),
  });
}

const contractsOf = (example, file) => compileContracts(join(EXAMPLES, example, "contracts", file));
const deployAs = async (account, contract) => anvil.at(contract.abi, (await send(account, contract)).contractAddress);
const nearEvent = (height, event, data) =>
  nearBlock(height, [{ to: "x.paras.near", logs: ["hello", nep171(event, data)] }]);

async function startWithExamples(WASM_ENGINE) {
  const started = await startProduct({
    WASM_ENGINE,
    ETHEREUM_RPC: `demo:${anvil.url}`,
    NEAR_BLOCKS: `near-mainnet:${pathToFileURL(folder)}`,
  });
  const body = new FormData();
  for (const name of ["1.json", "2.json"])
    body.append("file", new Blob([readFileSync(join(EXAMPLES, "near-nft/metadata", name))]), name);
  await (await fetch(`${started.url}/api/v0/add?wrap-with-directory=true`, { method: "POST", body })).text();
  await started.upload(METADATA);
  for (const name of Object.keys(EVERYTHING))
    hashes[name] = await started.deploy(await buildSubgraph(join(EXAMPLES, name)), name);
  return started;
}

beforeAll(async () => {
  anvil = await startAnvil();
  [alice, bob, carol] = anvil.accounts.map((account) => account.toLowerCase());
  token = await anvil.deployToken();
  await token.send("mint", [alice, 1000n]);
  factory = await deployAs(bob, contractsOf("factory", "Vaults.sol").VaultFactory);
  collection = await deployAs(carol, contractsOf("nft", "Collection.sol").Collection);
  folder = scratchFolder();
  writeLakeBlocks(folder, [nearEvent(NEAR_START, "nft_mint", { owner_id: "ann.near", token_ids: ["1", "2", "3"] })]);
  product = await startWithExamples("v8");
});

afterAll(async () => {
  await product?.remove();
  await anvil?.stop();
  rmSync(folder, { recursive: true });
});

test("the factory example follows each vault from the block that creates it, and totals deposits by the hour", async () => {
  const create = async (label, ether) =>
    (await send(alice, { ...factory, functionName: "create", args: [label], value: parseEther(ether) })).logs[0]
      .topics[1];
  const [named, unnamed] = [await create("Savings", "1.5"), await create("", "0")].map(
    (topic) => `0x${topic.slice(26)}`,
  );
  const vault = anvil.at(contractsOf("factory", "Vaults.sol").Vault.abi, named);
  const deposit = (ether) => send(bob, { ...vault, functionName: "depositFor", args: [bob], value: parseEther(ether) });
  await deposit("2");
  await vault.send("withdraw", [parseEther("0.25")], alice);
  await anvil.client.increaseTime({ seconds: 2 * 86_400 });
  await deposit("1");

  await product.reach("factory", await anvil.head());
  const data = await product.query(
    "factory",
    `{ named: vault(id: "${named}") { name total positions(orderBy: balance) { account balance } }
       unnamed: vault(id: "${unnamed}") { name total }
       depositStats(interval: hour, orderBy: timestamp, orderDirection: asc) { count volumeToDate } }`,
  );
  const positions = [];
  for (const account of [alice, bob]) positions.push({ account, balance: `${await vault.read("balanceOf", account)}` });
  expect(data).toMatchObject({
    named: { name: "Savings", total: "4.25", positions },
    unnamed: { name: null, total: "0" },
  });
  // The first two deposits may lie either side of an hour. The third is in a bucket that is still open.
  expect(data.depositStats.reduce((sum, { count }) => sum + Number(count), 0)).toBe(2);
  expect(data.depositStats.at(-1).volumeToDate).toBe(`${parseEther("3.5")}`);
});

test("the NFT example reads metadata from IPFS, and a missing file holds nothing up", async () => {
  const uris = [
    `ipfs://${await product.upload(METADATA)}`,
    "ipfs://QmYwAPJzv5CZsnA625s3Xf2nemtYgPpHdWEz79ojWnPbdG",
    "data:,",
  ];
  for (const [index, uri] of uris.entries()) await collection.send("mint", [BigInt(index), uri], alice);
  await collection.send("transferFrom", [alice, bob, 0n], alice);
  await product.reach("nft", await anvil.head());
  await until(async () => {
    await anvil.client.mine({ blocks: 1 });
    return (await product.query("nft", EVERYTHING.nft)).tokens[0].metadata;
  });
  const traits = [
    { name: "colour", value: "blue" },
    { name: null, value: null },
  ];
  expect((await product.query("nft", EVERYTHING.nft)).tokens).toEqual([
    { id: "0", uri: uris[0], owner: { id: bob }, metadata: { name: "Kingfisher", traits } },
    { id: "1", uri: uris[1], owner: { id: alice }, metadata: null },
    { id: "2", uri: uris[2], owner: { id: alice }, metadata: null },
  ]);
});

test("the NEAR example follows mints and transfers, and searches their metadata", async () => {
  const transfer = { old_owner_id: "ann.near", new_owner_id: "ben.near", token_ids: ["2"] };
  writeLakeBlocks(folder, [nearEvent(NEAR_START + 1, "nft_transfer", transfer)]);
  await product.reach("near-nft", NEAR_START + 1);
  const { tokens } = await product.query("near-nft", EVERYTHING["near-nft"]);
  expect(tokens.map(({ title, owner }) => [title, owner.id])).toEqual([
    ["Lock gate at dawn", "ann.near"],
    ["Heron on the weir", "ben.near"],
    [null, "ann.near"],
  ]);
  expect(tokens[1].activities.map(({ from, to }) => [from?.id, to.id])).toEqual([
    [undefined, "ann.near"],
    ["ann.near", "ben.near"],
  ]);
  expect(await product.query("near-nft", '{ tokenSearch(text: "birds") { id } }')).toEqual({
    tokenSearch: [{ id: "2" }],
  });
});

test.skipIf(!hasWasmtime)(
  "wasmtime gives each example v8's entities and proofs, also when they swap midway",
  async () => {
    const stateOf = async (server, name, nearHead) => {
      await server.reach(name, name === "near-nft" ? nearHead : await anvil.head());
      const { number, hash } = await server.head(name);
      const query = `{ proofOfIndexing(subgraph: "${hashes[name]}", blockNumber: ${number}, blockHash: "${hash}", indexer: "${zeroAddress}") }`;
      const { body } = await server.request("POST", "/index-node/graphql", { query }, bearer(server.apiKey));
      expect(body.data.proofOfIndexing).toMatch(/^0x[\da-f]{64}$/);
      return [await server.query(name, EVERYTHING[name]), body.data.proofOfIndexing];
    };
    let other = await startWithExamples("wasmtime");
    const expectAgreement = async (nearHead) => {
      for (const name of Object.keys(EVERYTHING)) {
        expect(await stateOf(other, name, nearHead)).toEqual(await stateOf(product, name, nearHead));
      }
    };
    try {
      await until(async () => {
        await anvil.client.mine({ blocks: 1 });
        return (await other.query("nft", EVERYTHING.nft)).tokens[0]?.metadata;
      });
      await expectAgreement(NEAR_START + 1);
      expect((await other.request("GET", "/metrics")).body).toContain('engine="wasmtime"');

      await other.stop();
      await token.send("transfer", [bob, 5n], alice);
      await send(bob, { ...factory, functionName: "create", args: ["Later"], value: 1n });
      await collection.send("transferFrom", [alice, carol, 1n], alice);
      writeLakeBlocks(folder, [nearEvent(NEAR_START + 2, "nft_mint", { owner_id: "cat.near", token_ids: ["4"] })]);
      other = await startProduct({ ...other.env, WASM_ENGINE: "v8" });
      await expectAgreement(NEAR_START + 2);
    } finally {
      await other.remove();
    }
  },
  480_000,
);
