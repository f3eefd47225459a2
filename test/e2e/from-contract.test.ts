import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { strFromU8, unzipSync } from "fflate";
import { keccak256, toHex } from "viem";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startAnvil } from "../support/anvil.ts";
import { startApi } from "../support/api.ts";
import { compileContracts } from "../support/solidity.ts";
import { buildSubgraph } from "../support/subgraph.ts";

const NOTE = 'a "b" \\ é\n😀';
const EVERYTHING = `{
  trades(orderBy: blockNumber) { id idParam tag orderAssetToken orderAssetTick orderNote flags fills data blockNumber transactionHash }
  pauseds { id }
}`;

let anvil, api, user, market, artifact;
const generate = (name, changes = {}) =>
  user.rest("POST", `${user.base}/subgraphs/${name}/from-contract`, {
    network: "demo",
    address: market.address,
    abi: artifact,
    ...changes,
  });

beforeAll(async () => {
  execFileSync(process.execPath, [join(import.meta.dirname, "../../apps/api/scripts/build-events-mapping.mjs")]);
  anvil = await startAnvil();
  await anvil.client.request({ method: "anvil_mine", params: ["0x16"] });
  artifact = compileContracts(join(import.meta.dirname, "../contracts/Market.sol")).Market;
  market = await anvil.deploy(artifact);
  await market.send("trade", [NOTE, 1n]);
  await market.send("trade", ["", 0n]);
  api = await startApi({ ETHEREUM_RPC: `demo:${anvil.url}` }, { worker: true });
  user = await api.signUp();
});

afterAll(async () => {
  await api?.stop();
  await anvil?.stop();
});

test("an artifact gives a subgraph of every event, from the contract's creation on", async () => {
  expect(await generate("market")).toMatchObject({
    startBlock: 23,
    entities: ["Paused", "Trade"],
    skipped: ["Hidden(uint256)"],
    warnings: [],
  });
  await user.reach("market", await anvil.head());
  const { trades, pauseds } = await user.query("market", EVERYTHING);
  const sender = anvil.accounts[0].toLowerCase();
  const shared = {
    idParam: String(2n ** 256n - 1n),
    tag: keccak256(toHex("gold")),
    orderAssetToken: sender,
    orderAssetTick: "-5",
    data: "0x00ff",
  };
  expect(trades).toMatchObject([
    { ...shared, orderNote: NOTE, flags: [false], blockNumber: "24" },
    { ...shared, orderNote: "", flags: [], fills: "[]", blockNumber: "25" },
  ]);
  expect(JSON.parse(trades[0].fills)).toEqual([[[sender, "-5"], NOTE]]);
  expect(pauseds).toHaveLength(2);
});

test("its source builds with graph-cli, and indexes the same", async () => {
  const response = await fetch(`${api.url}${user.base}/subgraphs/market/source`, { headers: user.session });
  const files = Object.entries(unzipSync(new Uint8Array(await response.arrayBuffer()))).filter(
    ([path]) => !path.endsWith("/"),
  );
  const project = Object.fromEntries(files.map(([path, content]) => [path.replace("market/", ""), strFromU8(content)]));
  await user.deploy(await buildSubgraph(project), "rebuilt");
  await user.reach("rebuilt", await anvil.head());
  expect(await user.query("rebuilt", EVERYTHING)).toEqual(await user.query("market", EVERYTHING));
});

test("a file's text and an upper-case address give the same deployment", async () => {
  const abi = `\ufeff${JSON.stringify(artifact.abi, null, 2).replaceAll("\n", "\r\n")}`;
  const again = await generate("again", { abi, address: ` ${market.address.toUpperCase()}`, startBlock: 23 });
  expect(again.hash).toBe((await generate("market")).hash);
});

test.each([
  ["There is no contract at", { address: `0x${"12".repeat(20)}` }],
  ["address: must be 40 hex digits", { address: "0x12" }],
  ["no EVM network", { network: "atlantis" }],
  ["abi: it has no event", { abi: [] }],
  ["abi: an ABI is a JSON array", { abi: { name: "Market" } }],
])("refuses with: %s", async (message, changes) => {
  await expect(generate("bad", changes)).rejects.toThrow(message);
});
