// Uncached queries on a synced ledger, from Sluice and then from graph-node.
import { LEDGER } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { type Bench, type Figure, percentile } from "../harness/bench.ts";
import { deployToGraphNode, GRAPH_NODE_PORTS } from "../harness/graph-node.ts";
import { Host } from "../harness/host.ts";
import { select } from "../harness/postgres.ts";
import { until } from "../harness/processes.ts";
import { startSluice } from "../harness/sluice.ts";
import { type Ledger, ledgerChain, serve } from "../sync/ledger.ts";
import { applyLoad, type Probe } from "./load.ts";

const BLOCKS = 2000;
const PROBES = 501;
/** For each kind of query: first to warm up, and then to be timed. */
const REQUESTS = 2500;
/** Before any of that, so that compilers and caches have settled, as on a server that has been up for a while. */
const FIRST_REQUESTS = 15_000;

function probesOf({ holdings, transfers }: Ledger): Record<string, Probe[]> {
  const byAmount = transfers.toSorted((a, b) => Number(BigInt(a.amount) - BigInt(b.amount)));
  const sent = Map.groupBy(transfers, ({ from }) => from.id);
  const balances = new Map(holdings.map(({ id, balance }) => [id, balance]));
  const spread = <Item>(items: Item[], make: (item: Item, at: number) => Probe): Probe[] =>
    Array.from({ length: PROBES }, (_, n) => Math.floor((n * items.length) / PROBES)).map((at) => make(items[at]!, at));
  return {
    "by id": spread(holdings, ({ id, account, balance }) => ({
      field: `holding(id: "${id}") { id account balance }`,
      expected: { id, account, balance },
    })),
    "filtered page": spread(byAmount, (from, at) => ({
      field: `transfers(first: 100, orderBy: amount, where: { amount_gte: "${from.amount}" }) { id amount block origin }`,
      expected: byAmount.slice(at, at + 100).map(({ id, amount, block, origin }) => ({ id, amount, block, origin })),
    })),
    nested: spread(holdings, (from, at) => ({
      field: `holdings(first: 20, where: { id_gte: "${from.id}" }) { id sent(first: 5) { amount to { balance } } }`,
      expected: holdings.slice(at, at + 20).map(({ id }) => ({
        id,
        sent: (sent.get(id) ?? [])
          .slice(0, 5)
          .map(({ amount, to }) => ({ amount, to: { balance: balances.get(to.id) } })),
      })),
    })),
  };
}

async function measure(
  subject: string,
  host: Host,
  postgresUrl: string,
  probes: Record<string, Probe[]>,
): Promise<Figure[]> {
  // Neither should be timed before autovacuum has come round.
  await select(postgresUrl, "vacuum analyze");
  await applyLoad(host, "queries", probes["by id"]!, FIRST_REQUESTS);
  const figures: Figure[] = [];
  for (const [kind, ofKind] of Object.entries(probes)) {
    await applyLoad(host, "queries", ofKind, REQUESTS);
    const { perSecond, latenciesMs } = await applyLoad(host, "queries", ofKind, REQUESTS);
    figures.push(
      { measure: kind, subject, value: perSecond, unit: "requests/s" },
      { measure: `${kind}, 99th percentile`, subject, value: percentile(latenciesMs, 0.99), unit: "ms" },
    );
  }
  return figures;
}

export async function run(bench: Bench): Promise<Figure[]> {
  const chain = ledgerChain(BLOCKS);
  const probes = probesOf(chain.expected());
  const built = await buildSubgraph(LEDGER);
  const rpc = await serve(bench, chain, {}, bench.graphNode ? GRAPH_NODE_PORTS.queries : 0);

  const sluice = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.url}`, QUERY_CACHE_MB: "0" });
  const database = sluice.env.POSTGRES_URL;
  await sluice.host.deploy(built, "queries");
  await sluice.host.reach("queries", chain.head.number);
  await until(
    "the indexes",
    async () => (await select(database, "select from sluice.deployments where indexed")).length,
  );
  const figures = await measure("Sluice", sluice.host, database, probes);
  await sluice.stop();
  if (!bench.graphNode) return figures;

  const host = new Host(bench.graphNode);
  await deployToGraphNode(host, built, "queries");
  await host.reach("queries", chain.head.number);
  figures.push(...(await measure("graph-node", host, bench.graphNode.postgres, probes)));
  await host.admin("subgraph_remove", { name: "queries" });
  return figures;
}
