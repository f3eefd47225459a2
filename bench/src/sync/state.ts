// The ledger with so many accounts that their holdings are ten times the entity cache, against a cache that holds all.
import assert from "node:assert/strict";
import { LEDGER, LEDGER_FIELDS, LedgerChain } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { ratioOf, scaled, type Bench, type Figure } from "../harness/bench.ts";
import { deployToGraphNode, GRAPH_NODE_PORTS } from "../harness/graph-node.ts";
import { Host } from "../harness/host.ts";
import { startSluice } from "../harness/sluice.ts";
import { EMPTY_BLOCKS, rateOf, serve } from "./ledger.ts";
import { peakMemoryByQuarter } from "./peak-memory.ts";

const BLOCKS = 20_000;
const ACCOUNTS = 200_000;
const GRAPH_NODE_BLOCKS = 1500;
/** What a holding counts for in the entity cache: its row, its id and their entry. */
const HOLDING_BYTES = 320;

export async function run(bench: Bench): Promise<Figure[]> {
  const built = await buildSubgraph(LEDGER);
  const chainOf = (blocks: number): LedgerChain =>
    new LedgerChain({ blocks, accounts: scaled(bench, ACCOUNTS) }).mine(EMPTY_BLOCKS, 0);
  const blocks = scaled(bench, BLOCKS);
  const chain = chainOf(blocks);
  const { holdings } = chain.expected();
  const stateMiB = (holdings.length * HOLDING_BYTES) / 2 ** 20;

  const sync = async (subject: string, cacheMiB: number): Promise<[Figure, ...Figure[]]> => {
    const rpc = await serve(bench, chain);
    const settings = { ETHEREUM_RPC: `mainnet:${rpc.url}`, ENTITY_CACHE_MB: String(cacheMiB) };
    const api = await startSluice(bench, settings, "api");
    const worker = await startSluice(bench, api.env, "worker");
    await api.host.deploy(built, "state");
    const memory = await peakMemoryByQuarter(api.host, "state", blocks, worker.pid);
    const value = rateOf(blocks * chain.transfersPerBlock, rpc, performance.now());
    // The worker would build indexes now, which would only slow the check.
    await worker.stop();
    await checkHoldings(api.host, holdings);
    await api.stop();
    return [
      { measure: "sync", subject, value, unit: "events/s" },
      ...memory.map((figure) => ({ ...figure, subject: `${subject}, ${figure.subject}` })),
    ];
  };
  const tenth = Math.max(1, Math.floor(stateMiB / 10));
  const [cached, ...cachedMemory] = await sync("all cached", Math.ceil(10 * stateMiB));
  const [own, ...memory] = await sync("Sluice", tenth);
  const figures = [
    { measure: "holdings", subject: "all", value: stateMiB, unit: "MiB" },
    { measure: "holdings", subject: "the cache", value: tenth, unit: "MiB" },
    ...[cached, own, ratioOf(own, cached), ...cachedMemory, ...memory],
  ];
  if (!bench.graphNode) return figures;

  // graph-node gets the start of the chain, where its state is still small.
  const short = scaled(bench, GRAPH_NODE_BLOCKS);
  const shortChain = chainOf(short);
  const served = await serve(bench, shortChain, {}, GRAPH_NODE_PORTS.state);
  const host = new Host(bench.graphNode);
  await deployToGraphNode(host, built, "state");
  const value = rateOf(short * chain.transfersPerBlock, served, await host.reach("state", short));
  await checkHoldings(host, shortChain.expected().holdings);
  await host.admin("subgraph_remove", { name: "state" });
  const peer = { ...own, subject: "graph-node", value };
  return [...figures, peer, ratioOf(own, peer)];
}

/** Every transfer shows in a balance, so the holdings check them all. */
async function checkHoldings(host: Host, expected: object[]): Promise<void> {
  assert.deepEqual(await Array.fromAsync(host.all("state", "holdings", LEDGER_FIELDS.holdings)), expected);
}
