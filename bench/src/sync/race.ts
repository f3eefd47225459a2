// One chain, indexed by Sluice and then by each peer, on the same Postgres server.
import type { FakeChain } from "../../../test/support/fake-chain.ts";
import { LEDGER } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph, type BuiltSubgraph } from "../../../test/support/subgraph.ts";
import { ratioOf, type Bench, type Figure, type Workload } from "../harness/bench.ts";
import { deployToGraphNode, GRAPH_NODE_PORTS, graphNodeMiB } from "../harness/graph-node.ts";
import { Host } from "../harness/host.ts";
import { schemaMiB, select } from "../harness/postgres.ts";
import { until } from "../harness/processes.ts";
import { startSluice, type Sluice } from "../harness/sluice.ts";
import { CpuMeter } from "./cpu-meter.ts";
import { checkLedger, ledgerChain, rateOf, serve, type Ledger, type Rpc } from "./ledger.ts";
import { runPeer } from "./peers.ts";

/** The `slow` peers, which would take up to twenty minutes, get a chain a tenth as long. */
const RACES = {
  events: { blocks: 20_000, latencyMs: 0, manifest: "subgraph.yaml", withCalls: false, slow: ["ponder"] },
  calls: { blocks: 2000, latencyMs: 50, manifest: "calls.yaml", withCalls: true, slow: ["ponder", "graph-node"] },
};

export const events: Workload = { run: (bench) => race(bench, "events") };
export const calls: Workload = { run: (bench) => race(bench, "calls") };

async function race(bench: Bench, name: keyof typeof RACES): Promise<Figure[]> {
  const { blocks, latencyMs, manifest, withCalls, slow } = RACES[name];
  const built = await buildSubgraph(LEDGER, manifest);
  const courseOf = (length: number): { blocks: number; chain: FakeChain; expected: Ledger } => {
    const chain = ledgerChain(length);
    return { blocks: length, chain, expected: chain.expected({ withCalls }) };
  };
  const [full, short] = [courseOf(blocks), courseOf(blocks / 10)];
  const rate = (subject: string, { transfers }: Ledger, rpc: Rpc, finishedAt: number): Figure => {
    return { measure: "sync", subject, value: rateOf(transfers.length, rpc, finishedAt), unit: "events/s" };
  };

  const rpc = await serve(bench, full.chain, { latencyMs });
  const sluice = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.url}` });
  await sluice.host.deploy(built, "ledger");
  const meter = new CpuMeter(sluice.pid);
  const own = rate("Sluice", full.expected, rpc, await sluice.host.reach("ledger", blocks));
  const figures = [own, ...meter.figures(), await disk(sluice)];
  await checkLedger(sluice.host, "ledger", full.expected);
  figures.push(...(await secondVersion(sluice, built, rpc, blocks, full.expected)));
  await sluice.stop();

  const peers: Figure[] = [];
  for (const peer of bench.peers) {
    const { chain, expected } = slow.includes(peer) ? short : full;
    const served = await serve(bench, chain, { latencyMs });
    peers.push(rate(peer, expected, served, await runPeer(bench, peer, served.url, expected)));
  }
  if (bench.graphNode) {
    const course = slow.includes("graph-node") ? short : full;
    const served = await serve(bench, course.chain, { latencyMs }, GRAPH_NODE_PORTS[name]);
    const host = new Host(bench.graphNode);
    const hash = await deployToGraphNode(host, built, name);
    peers.push(rate("graph-node", course.expected, served, await host.reach(name, course.blocks)));
    await checkLedger(host, name, course.expected);
    const value = await graphNodeMiB(bench.graphNode, hash);
    if (course === full) figures.push({ measure: "disk", subject: "graph-node", value, unit: "MiB" });
    await host.admin("subgraph_remove", { name });
  }
  return [...figures, ...peers, ...peers.map((peer) => ratioOf(own, peer))];
}

/** With every index that queries need. */
async function disk({ env }: Sluice): Promise<Figure> {
  const indexed = (): Promise<{ namespace: string }[]> =>
    select(env.POSTGRES_URL, "select namespace from sluice.deployments where indexed");
  await until("the indexes", async () => (await indexed()).length);
  return {
    measure: "disk",
    subject: "Sluice",
    value: await schemaMiB(env.POSTGRES_URL, (await indexed())[0]!.namespace),
    unit: "MiB",
  };
}

async function secondVersion(
  { host }: Sluice,
  built: BuiltSubgraph,
  rpc: Rpc,
  blocks: number,
  expected: Ledger,
): Promise<Figure[]> {
  const first = rpc.total();
  // A context could change what the handlers write, so they all run again, and no history is copied.
  const context = { version: { type: "Int", data: 2 } };
  await host.deploy(built, "second", (manifest) => void Object.assign(manifest.dataSources[0]!, { context }));
  const started = performance.now();
  const seconds = ((await host.reach("second", blocks)) - started) / 1000;
  const share = (100 * (rpc.total() - first)) / first;
  await checkLedger(host, "second", expected);
  return [
    { measure: "second version", subject: "Sluice", value: expected.transfers.length / seconds, unit: "events/s" },
    { measure: "second version", subject: "Sluice", value: share, unit: "% of the first's RPC calls" },
  ];
}
