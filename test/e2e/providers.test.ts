import { afterAll, beforeAll, expect, it } from "vitest";
import { CHROMIUM, launchBrowser, openPage } from "../support/browser.ts";
import { addressOf } from "../support/fake-chain.ts";
import { LEDGER, LEDGER_FIELDS, LedgerChain } from "../support/ledger-chain.ts";
import { bearer, runSluice, startProduct, until } from "../support/product.ts";
import { RpcError, serveRpc } from "../support/rpc-server.ts";
import { buildSubgraph } from "../support/subgraph.ts";

const [holed, strict] = [1, 2].map((seed) => new LedgerChain({ blocks: 60, transfersPerBlock: 2, accounts: 10, seed }));
strict.chainId = 4242;
const honestly = (_method, _params, answer) => answer();
const onNetwork = (network) => ({ edit: ({ dataSources }) => void (dataSources[0].network = network) });
let product, rpcs, built;

beforeAll(async () => {
  rpcs = {
    holed: await serveRpc(holed, {
      intercept: (method, _params, answer) =>
        method === "eth_getLogs" ? answer().filter(({ blockNumber }) => Number(blockNumber) !== 17) : answer(),
    }),
    strict: await serveRpc(strict, {
      intercept(method, [call], answer) {
        if (method === "eth_call" && call.gas) throw new RpcError(-32000, "out of gas: the limit is 30000000");
        return answer();
      },
    }),
  };
  built = await buildSubgraph(LEDGER, "calls.yaml");
  product = await startProduct({
    ETHEREUM_RPC: `holed:${rpcs.holed.url} strict:${rpcs.strict.url}`,
    REORG_THRESHOLD: "20",
    ETHEREUM_POLLING_INTERVAL: "100",
    GRAPH_ETH_CALL_NO_GAS: "5,4242",
  });
  await product.deploy(built, "strict", onNetwork("strict"));
});
afterAll(async () => {
  await product.remove();
  for (const rpc of Object.values(rpcs)) rpc.close();
});

const ledgerOf = (name) =>
  product.query(
    name,
    `{ ${Object.entries(LEDGER_FIELDS)
      .map(([field, all]) => `${field}(first: 1000) { ${all} }`)
      .join(" ")} }`,
  );
const rest = (method, path, body?) =>
  product.restAs(bearer(product.deployKey))(method, `/v1/tenants/default${path}`, body);

it("a hole in a cached range is found, dropped and rewound", async () => {
  const hash = await product.deploy(built, "holed", onNetwork("holed"));
  const edit = ({ dataSources: [source] }) => {
    source.network = "holed";
    source.source.address = addressOf(0xbb);
  };
  await product.deploy(built, "bystander", { edit });
  await Promise.all(["holed", "bystander"].map((name) => product.reach(name, holed.head)));
  expect((await ledgerOf("holed")).transfers).toHaveLength(118);
  rpcs.holed.behaviour.intercept = honestly;

  const found = await product.sluice("cache", "check", "holed");
  expect(found.code).toBe(3);
  expect(found.stdout).toMatch(/17-17 +logs +2 +0\n.*sluice cache drop holed --from 17 --to 17\n/s);
  expect(found.stdout.split("REWIND TO\n")[1].trim().split(/\s+/)).toEqual(["default", hash, "16"]);

  expect((await product.sluice("cache", "drop", "holed", "--from", "17", "--to", "17")).code).toBe(0);
  await rest("POST", `/deployments/${hash}/rewind`, { block: 16 });
  await until(async () => (await ledgerOf("holed")).transfers.length === 120);
  expect(await ledgerOf("holed")).toEqual(holed.expected({ withCalls: true }));
  const after = await product.sluice("cache", "check", "holed", "--json");
  expect([after.code, JSON.parse(after.stdout)]).toEqual([0, { checkedRanges: 1, wrong: [], deployments: [] }]);
});

it("the cache commands refuse an unknown network and a backward range", async () => {
  const [unknown, backward] = await Promise.all([
    product.sluice("cache", "drop", "mainet"),
    product.sluice("cache", "check", "strict", "--from", "9", "--to", "2"),
  ]);
  expect([unknown.code, unknown.stderr]).toEqual([1, expect.stringMatching(/called mainet\. It has read .*strict/)]);
  expect([backward.code, backward.stderr]).toEqual([2, expect.stringContaining("--from: must not be after --to")]);
});

it("a deployment's status and the command line give its provider calls by cause", async () => {
  await product.reach("strict", strict.head);
  expect(await ledgerOf("strict")).toEqual(strict.expected({ withCalls: true }));
  const calls = rpcs.strict.counts.eth_call;
  const expected = { method: "eth_call", cause: "contract calls", calls, bytes: expect.any(Number) };
  await until(
    async () => expect((await rest("GET", "/subgraphs/strict/status")).providerBill).toContainEqual(expected) ?? true,
  );
  const { stdout } = await runSluice(["subgraph", "bill", "strict", "--url", product.url, "--key", product.deployKey]);
  expect(stdout).toMatch(new RegExp(`contract calls +eth_call +${calls} `));
});

it.skipIf(!CHROMIUM)("the Performance tab shows them (needs Chromium)", async ({ onTestFinished }) => {
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await openPage(browser, product.url, await product.admin());
  await page.goto("/subgraph?name=strict&tab=performance");
  await page.getByRole("row", { name: /contract calls eth_call/ }).waitFor();
  await page.audit();
});

it("a block that a reorg replaced cannot be queried by its hash", async () => {
  const at = ({ hash }) => product.graphql("strict", `{ transfers(first: 1, block: { hash: "${hash}" }) { id } }`);
  const processed = strict.mine(1).head;
  const empty = strict.skip(1).head;
  await product.reach("strict", strict.skip(1).head);
  await product.reach("strict", strict.rollBack(3).mine(1).skip(3).head);
  for (const block of [processed, empty]) {
    expect((await at(block)).body.errors[0].message).toContain(`another block has the number ${block.number}`);
  }
  expect((await at(strict.blocks[empty.number].header)).body.data.transfers).toHaveLength(1);
});
