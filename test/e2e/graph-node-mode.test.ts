import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { compare } from "../../apps/cli/src/compare/compare.ts";
import { Endpoint } from "../../apps/cli/src/compare/endpoint.ts";
import { freePort } from "../../apps/cli/src/local/ports.ts";
import { clientOf } from "../support/client.ts";
import { freshDatabase } from "../support/database.ts";
import { LEDGER, LedgerChain, TOKEN } from "../support/ledger-chain.ts";
import { runGraph, runSluice, scratchFolder, startProduct } from "../support/product.ts";
import { serveRpc } from "../support/rpc-server.ts";
import { buildSubgraph } from "../support/subgraph.ts";

const ROOT = join(import.meta.dirname, "../..");
const chain = new LedgerChain({ blocks: 220, accounts: 50 });
const ports = {};
let rpc, product, keyless;

const at = (name) => clientOf(`http://127.0.0.1:${ports[name]}`, { deployKey: null });

beforeAll(async () => {
  rpc = await serveRpc(chain);
  for (const name of ["admin", "index-node", "metrics", "ipfs"]) ports[name] = await freePort();
  const DATA_DIR = scratchFolder();
  const config = `[store.primary]\nconnection = "$DATABASE"\n[chains]\ningestor = "x"\n[chains.mainnet]\nprovider = [{ label = "a", url = "${rpc.url}", features = ["archive"] }]`;
  writeFileSync(join(DATA_DIR, "config.toml"), config);
  const flags = Object.entries(ports).flatMap(([name, port]) => [`--${name}-port`, String(port)]);
  const env = { DATA_DIR, POSTGRES_URL: "", DATABASE: await freshDatabase() };
  product = await startProduct(env, ["start", "--graph-node", "--config", "config.toml", ...flags]);
  keyless = clientOf(product.url, { apiKey: null });
});

afterAll(async () => {
  await product?.remove();
  await rpc?.close();
});

test("the local scripts that graph init writes work without a key", async () => {
  const folder = product.env.DATA_DIR;
  const ipfs = at("ipfs").url;
  const contract = [
    "--from-contract",
    TOKEN,
    "--abi",
    join(ROOT, "examples/erc20/abis/ERC20.json"),
    "--contract-name",
    "Token",
  ];
  const rest = [
    "--protocol",
    "ethereum",
    "--network",
    "mainnet",
    "--start-block",
    "1",
    "--index-events",
    "--skip-install",
    "--skip-git",
  ];
  const init = await runGraph(
    ["init", "token", "token", ...contract, ...rest, "--node", at("admin").url, "--ipfs", ipfs],
    folder,
  );
  expect(init.code, init.stderr).toBe(0);

  const project = join(folder, "token");
  symlinkSync(join(ROOT, "node_modules"), join(project, "node_modules"));
  const { scripts } = JSON.parse(readFileSync(join(project, "package.json"), "utf8"));
  const script = async (name, ...more) => {
    const line = scripts[name].replace(":8020", `:${ports.admin}`).replace(":5001", `:${ports.ipfs}`);
    const result = await runGraph([...line.split(" ").slice(1), ...more], project);
    expect(result.code, result.stderr).toBe(0);
    return result.stdout;
  };
  await script("codegen", "--ipfs", ipfs);
  await script("create-local");
  expect(await script("deploy-local", "-l", "v1")).toContain(
    `http://localhost:${product.env.PORT}/subgraphs/name/token`,
  );
  await keyless.reach("token", chain.head);
  expect((await keyless.query("token", "{ transfers(first: 1000, skip: 2000) { id } }")).transfers).toHaveLength(
    chain.expected().transfers.length - 2000,
  );
}, 300_000);

test("status and metrics have their ports, which open nothing else", async () => {
  expect(product.output()).toMatch(/Ignored +chains\.ingestor/);
  const status = await at("index-node").request("POST", "/graphql", { query: "{ indexingStatuses { health } }" });
  expect(status.body.data.indexingStatuses).toEqual([{ health: "healthy" }]);
  expect((await at("metrics").request("GET", "/metrics")).body).toContain("deployment_head");
  expect((await at("ipfs").request("POST", "/deploy", {})).status).toBe(404);
  await expect(product.rpc("subgraph_remove", { name: "token" }, null)).rejects.toThrow("auth failure");
  expect((await product.request("GET", "/v1/tenants/default/subgraphs")).status).toBe(401);
});

test("compare reads every page, and finds what is missing on either side and what differs", async () => {
  const ledger = await buildSubgraph(LEDGER);
  for (const [name, startBlock] of Object.entries({ whole: 1, late: 3 })) {
    const hash = await at("ipfs").uploadSubgraph(
      ledger,
      (manifest) => (manifest.dataSources[0].source.startBlock = startBlock),
    );
    await at("admin").rpc("subgraph_deploy", { name, ipfs_hash: hash });
    await keyless.reach(name, chain.head);
  }
  const url = (name) => `${product.url}/subgraphs/name/${name}`;
  const between = (theirs, ours, block?) =>
    compare(new Endpoint("theirs", url(theirs)), new Endpoint("ours", url(ours)), { show: 1e4, block });
  const { transfers } = chain.expected();
  const early = chain.expected({ upTo: 2 }).transfers.map(({ id }) => id);

  const same = await between("whole", "whole");
  expect([same.differences, same.types]).toEqual([
    0,
    expect.arrayContaining([{ type: "Transfer", theirs: transfers.length, ours: transfers.length }]),
  ]);
  for (const [theirs, ours, absent] of [
    ["whole", "late", "ours"],
    ["late", "whole", "theirs"],
  ]) {
    const { Transfer, Holding } = Object.groupBy((await between(theirs, ours)).shown, ({ type }) => type);
    expect(Transfer.map((difference) => [difference.id, difference[absent]])).toEqual(
      early.map((id) => [id, undefined]),
    );
    expect(Holding.map(({ field }) => field)).toContain("balance");
  }
  expect((await between("whole", "token", 5)).shown).toContainEqual({
    type: "Holding",
    theirs: "a type",
    ours: undefined,
  });

  const { code, stdout } = await runSluice(["compare", url("whole"), url("late"), "--show", "1"]);
  expect([code, stdout]).toEqual([
    3,
    expect.stringMatching(/theirs: .*\n {2}ours: .*\n\d+ differences at block \d+\.\n$/),
  ]);
});
