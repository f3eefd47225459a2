// From a new block to an answer that holds it, on a fast chain whose provider is far away and must be polled.
import { setTimeout as sleep } from "node:timers/promises";
import { LEDGER, LedgerChain } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { percentile, type Bench, type Figure } from "../harness/bench.ts";
import { startSluice } from "../harness/sluice.ts";
import { checkLedger, serve } from "../sync/ledger.ts";

const BLOCK_MS = 250;
const LATENCY_MS = 150;
/** The first blocks teach Sluice the chain's pace, and are not measured. */
const BLOCKS = { warmUp: 20, measured: 100 };

export async function run(bench: Bench): Promise<Figure[]> {
  const chain = new LedgerChain({ blocks: 20 });
  const rpc = await serve(bench, chain, { latencyMs: LATENCY_MS });
  const { host } = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.url}` });
  await host.deploy(await buildSubgraph(LEDGER), "ledger");
  await host.reach("ledger", chain.head.number);

  const first = chain.head.number + 1;
  const total = BLOCKS.warmUp + BLOCKS.measured;
  const minedAt: number[] = [];
  let callsBefore = 0;
  const miner = setInterval(() => {
    if (minedAt.length === total) return;
    if (minedAt.length === BLOCKS.warmUp) callsBefore = rpc.total();
    chain.mine(1);
    minedAt.push(performance.now());
  }, BLOCK_MS);
  bench.defer(() => clearInterval(miner));

  const delays: number[] = [];
  while (delays.length < total) {
    const head = await host.head("ledger");
    while (first + delays.length <= head) delays.push(performance.now() - minedAt[delays.length]!);
    await sleep(10);
  }
  const calls = (rpc.total() - callsBefore) / BLOCKS.measured;
  await checkLedger(host, "ledger", chain.expected());
  const latencies = [0.5, 0.95].map((share) => ({
    measure: "new block to answer",
    subject: `${100 * share}th percentile`,
    value: percentile(delays.slice(BLOCKS.warmUp), share),
    unit: "ms",
  }));
  return [...latencies, { measure: "provider calls", subject: "Sluice", value: calls, unit: "a block" }];
}
