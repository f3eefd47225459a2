import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { startLoki } from "../../packages/logstore/src/test/loki-stand-in.ts";
import { FakeChain } from "../support/fake-chain.ts";
import { ABORT_LINE, buildNoisySubgraph, payments } from "../support/noisy-subgraph.ts";
import { bearer, spawnSluice, startProduct, until } from "../support/product.ts";
import { serveRpc } from "../support/rpc-server.ts";

const LOGS = `query ($level: LogLevel, $search: String) {
  _logs(level: $level, search: $search) { subgraphId level text arguments { key value } meta { module line column } }
}`;

const chain = new FakeChain().block(payments(7)).skip(3);
let rpc, loki, product, built, hash, stranger;

const logs = async (variables, client = product) => (await client.query("pay", LOGS, variables))._logs;
const rest = (route) => product.restAs(bearer(product.deployKey))("GET", `/v1/tenants/default/subgraphs/pay/${route}`);
const inState = (state) => until(() => rest("status").then((status) => status.state === state && status));
const statusApi = (query, key = product.apiKey) =>
  product.request("POST", "/index-node/graphql", { query }, bearer(key));
const statuses = async (query, key?) => {
  const { body } = await statusApi(query, key);
  expect(body.errors).toBeUndefined();
  return body.data;
};

beforeAll(async () => {
  [rpc, loki, built] = await Promise.all([serveRpc(chain), startLoki({ maxRangeHours: 721n }), buildNoisySubgraph()]);
  const flags = ["--log-store-backend", "loki", "--log-store-loki-url", loki.url];
  const variables = { GRAPH_LOG_STORE_BACKEND: "disabled", GRAPH_LOG_STORE_LOKI_TENANT_ID: "sluice" };
  product = await startProduct({ ETHEREUM_RPC: `demo:${rpc.url}/secret-key`, ...variables }, ["start", ...flags]);
  hash = await product.deploy(built, "pay");
  await product.reach("pay", chain.head);
  stranger = await product.signUp();
});

afterAll(async () => {
  await product?.remove();
  await Promise.all([rpc?.close(), loki?.stop()]);
});

test("a mapping's warning is read through _logs, with its block, handler and transaction", async () => {
  const [line] = await until(() =>
    logs({ level: "WARNING", search: "<B>small" }).then((found) => found.length && found),
  );
  expect(line).toMatchObject({
    subgraphId: hash,
    level: "WARNING",
    text: expect.stringMatching(/^<b>Small<\/b> payment of 7,/),
  });
  expect(Object.fromEntries(line.arguments.map(({ key, value }) => [key, value]))).toEqual({
    block: "1",
    handler: "handleTransfer",
    dataSource: "Token",
    transaction: chain.blocks[1].transactions[0].hash,
  });
  expect(await logs({ search: "Starting to index" })).not.toEqual([]);
  expect((await product.graphql("pay", "{ _logs(first: 1001) { id } }")).body.errors[0].message).toMatch(/1000/);
});

test("another tenant sees neither the status nor, with the same hash, the logs", async () => {
  const proof = `proofOfIndexing(subgraph: "${hash}", blockNumber: 4, blockHash: "${chain.head.hash}")`;
  const query = `{ indexingStatuses(subgraphs: ["${hash}"]) { subgraph } ${proof} }`;
  expect(await statuses(query, stranger.apiKey)).toEqual({ indexingStatuses: [], proofOfIndexing: null });
  expect((await statusApi(query, null)).status).toBe(401);

  expect(await stranger.deploy(built, "pay")).toBe(hash);
  await stranger.reach("pay", chain.head);
  await until(async () => (await logs({ search: "payment of 7" }, stranger)).length);
  expect(await logs({ search: "payment of 7" }, stranger)).toHaveLength(1);
  expect(await logs({ search: "payment of 7" })).toHaveLength(1);
  expect((await statuses(query, stranger.apiKey)).proofOfIndexing).toBe((await statuses(query)).proofOfIndexing);

  const { key } = await stranger.rest("POST", `${stranger.base}/api-keys`, { name: "other", subgraphs: ["other"] });
  expect(await statuses(query, key)).toEqual({ indexingStatuses: [], proofOfIndexing: null });
});

test("logs cannot be read through /public, or with a key that sits in a browser", async () => {
  await stranger.rest("POST", `${stranger.base}/subgraphs/pay/publish`, { visibility: "open" });
  const origin = "https://dapp.example";
  const { key } = await stranger.rest("POST", `${stranger.base}/api-keys`, { name: "web", origins: [origin] });
  const routes = {
    [`/public/${stranger.slug}/pay`]: bearer(stranger.apiKey),
    "/subgraphs/name/pay": { ...bearer(key), origin },
  };
  for (const [path, headers] of Object.entries(routes)) {
    const ask = async (query) => (await product.request("POST", path, { query }, headers)).body;
    expect((await ask("{ payments { value } }")).data).toEqual({ payments: [{ value: "7" }] });
    const refused = await ask("{ _logs { text } }");
    expect([refused.data?._logs, refused.errors[0].message]).toEqual([undefined, expect.stringMatching(/logs/i)]);
  }
});

test("the status API answers in graph-node's shapes", async () => {
  const block = { number: "4", hash: chain.head.hash };
  const data = await statuses(`{
    indexingStatusForCurrentVersion(subgraphName: "pay") {
      subgraph synced health paused entityCount historyBlocks fatalError { message } nonFatalErrors { message }
      chains { network chainHeadBlock { number hash } latestBlock { number hash } earliestBlock { number hash } }
    }
    indexingStatusForPendingVersion(subgraphName: "pay") { subgraph }
    indexingStatusesForSubgraphName(subgraphName: "pay") { subgraphSize { totalSize } }
    proofOfIndexing(subgraph: "${hash}", blockNumber: 4, blockHash: "${block.hash}", indexer: "0x${"0".repeat(40)}")
    ahead: proofOfIndexing(subgraph: "${hash}", blockNumber: 5, blockHash: "${block.hash}")
    publicProofsOfIndexing(requests: [{ deployment: "${hash}", blockNumber: "4" }]) { block { number hash } proofOfIndexing }
    subgraphFeatures(subgraphId: "${hash}") { specVersion apiVersion features dataSources handlers network }
    entityChangesInBlock(subgraphId: "${hash}", blockNumber: 1) { updates { type entities } deletions { type } }
    blockHashFromNumber(network: "demo", blockNumber: 4)
    blockData(network: "demo", blockHash: "${block.hash}")
  }`);
  expect(data).toMatchObject({
    indexingStatusForCurrentVersion: {
      ...{ subgraph: hash, synced: true, health: "healthy", paused: false, fatalError: null, nonFatalErrors: [] },
      ...{ entityCount: "3", historyBlocks: 2147483647 },
      chains: [
        { network: "demo", chainHeadBlock: block, latestBlock: block, earliestBlock: { number: "0", hash: "0x0" } },
      ],
    },
    indexingStatusForPendingVersion: null,
    indexingStatusesForSubgraphName: [{ subgraphSize: { totalSize: expect.stringMatching(/^[1-9]\d+$/) } }],
    proofOfIndexing: expect.stringMatching(/^0x[\da-f]{64}$/),
    ahead: null,
    publicProofsOfIndexing: [{ block, proofOfIndexing: data.proofOfIndexing }],
    subgraphFeatures: { specVersion: "1.3.0", apiVersion: "0.0.9", features: ["bytesAsIds"], handlers: ["event"] },
    entityChangesInBlock: {
      updates: [{ type: "Payment", entities: [{ value: "7" }] }, { type: "Payer" }],
      deletions: [],
    },
    blockHashFromNumber: block.hash,
    blockData: { block: { number: "0x4" } },
  });
});

test("indexing goes on while the log store is away, and no line is lost", async () => {
  await loki.stop();
  chain.mineWith(30, () => [payments(42)]);
  await product.reach("pay", chain.head);
  expect((await product.graphql("pay", LOGS)).body.errors[0].message).toMatch(/log store cannot be reached/);
  const ready = await until(() => product.request("GET", "/readyz").then(({ body }) => body.status !== "ok" && body));
  expect(ready).toMatchObject({ status: "degraded", checks: { database: true, logStore: false } });
  await loki.start();
  await until(async () => (await logs({ search: "payment of 42" })).length === 30);
});

test("`sluice logs --follow` prints the latest lines, then each new one once", async () => {
  const key = ["--url", product.url, "--key", product.deployKey];
  const follower = spawnSluice([
    "logs",
    "pay",
    "--follow",
    "-n",
    "1",
    "--level",
    "warning",
    "--search",
    "payment",
    ...key,
  ]);
  onTestFinished(() => void follower.kill());
  let printed = "";
  follower.stdout.on("data", (text) => (printed += text));
  const values = () => [...printed.matchAll(/Z WARNING .* payment of (\d+)/g)].map(([, value]) => value).join();
  await until(() => values() === "42");
  chain.block(payments(1, 2));
  await until(() => values() === "42,1,2");
  expect(await product.sluice("logs", "absent")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('"absent"'),
  });
});

test("the profile says where the time goes, and advises from the data", async () => {
  chain.block(payments(...Array(1200).fill(500)));
  // Handlers are counted as they run, which is before the rows that the advice looks at are committed.
  await product.reach("pay", chain.head);
  const profile = await until(() =>
    rest("profile").then((it) => it.timings.handlers["Token.handleTransfer"]?.count === 1233 && it),
  );
  for (const line of ["databaseMs", "proofWorkMs", "copyingMs"]) expect(profile.timings[line], line).toBeGreaterThan(0);
  expect(profile.tables.map(({ type }) => type)).toEqual(["Payment", "Payer"]);
  expect(profile.advice.map(({ topic }) => topic)).toEqual(expect.arrayContaining(["immutable", "bytesIds"]));
  expect(await inState("synced")).toMatchObject({ head: 36, lagBlocks: 0, progress: 1, entityCount: 1234 });
  const history = await until(() =>
    rest("history").then((it) => it.indexing.length && it.queries.some((hour) => hour.errors) && it),
  );
  expect(history.queries).toHaveLength(24);
});

test("a reorg is logged, and the metrics are those that the alerts and charts name", async () => {
  chain.block(payments(600));
  await product.reach("pay", chain.head);
  chain.rollBack(1).skip(2);
  await until(async () => (await logs({ search: "reorganized" })).length);
  await product.reach("pay", chain.head);

  const { body: metrics, headers } = await product.request("GET", "/metrics");
  expect(headers.get("x-request-id")).toMatch(/^[\da-f-]{36}$/);
  expect(metrics).toMatch(
    new RegExp(`^deployment_head\\{deployment="${hash}",.*network="demo",shard="primary"\\} 38$`, "m"),
  );
  const read = (name) => readFileSync(join(import.meta.dirname, "../../k8s/monitoring", name), "utf8");
  const rules = parse(read("alerts.yaml")).groups[0].rules;
  const targets = JSON.parse(read("grafana-dashboard.json")).panels.flatMap((panel) => panel.targets);
  const names = new Set([...rules, ...targets].flatMap(({ expr }) => expr.match(/\b[a-z]+(_[a-z\d]+)+\b(?!\()/g)));
  expect(names.size).toBeGreaterThan(15);
  expect([...names].filter((name) => !new RegExp(`^${name}[{ ]`, "m").test(metrics))).toEqual([]);
});

test("a provider that is away shows as the cause, without its URL", async () => {
  rpc.behaviour.failEvery = 1;
  const stalled = await inState("stalled");
  expect(stalled.cause).toMatch(/provider|HTTP/i);
  const shown = [stalled, await logs({}), (await product.request("GET", "/metrics")).body, product.output()];
  expect(JSON.stringify(shown)).not.toContain("secret-key");
  rpc.behaviour.failEvery = 0;
  await inState("synced");
});

test("an abort's file and line are in _logs and in both statuses", async () => {
  chain.block(payments(13));
  const location = { file: "src/mapping.ts", line: ABORT_LINE, column: 3 };
  expect((await inState("failed")).failure).toMatchObject({ handler: "handleTransfer", block: chain.head, location });
  const [line] = await until(() => logs({ search: "unlucky" }).then((found) => found.length && found));
  expect(line).toMatchObject({ level: "ERROR", meta: { module: location.file, line: ABORT_LINE, column: 3 } });
  await until(async () => (await logs({ search: "payment of 13" })).length);
  const { indexingStatuses } = await statuses(
    "{ indexingStatuses { health fatalError { deterministic block { number } } } }",
  );
  expect(indexingStatuses).toEqual([
    { health: "failed", fatalError: { deterministic: true, block: { number: "39" } } },
  ]);
});
