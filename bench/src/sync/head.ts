// From a new block on the chain to an answer that holds it, with heads announced over a WebSocket.
import { setTimeout as sleep } from "node:timers/promises";
import { LEDGER, LedgerChain } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { percentile, type Bench, type Figure } from "../harness/bench.ts";
import { startSluice } from "../harness/sluice.ts";
import { checkLedger, serve } from "./ledger.ts";

const BLOCKS = 60;

export async function run(bench: Bench): Promise<Figure[]> {
  const chain = new LedgerChain({ blocks: 500 });
  const rpc = await serve(bench, chain);
  const { host } = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.wsUrl}` });
  await host.deploy(await buildSubgraph(LEDGER), "ledger");
  await host.reach("ledger", chain.head.number);

  const delays: number[] = [];
  while (delays.length < BLOCKS) {
    await sleep(170);
    const started = performance.now();
    delays.push((await host.reach("ledger", chain.mine(1).head.number, 2)) - started);
  }
  await checkLedger(host, "ledger", chain.expected());
  return [0.5, 0.95].map((share) => ({
    measure: "new block to answer",
    subject: `${100 * share}th percentile`,
    value: percentile(delays, share),
    unit: "ms",
  }));
}
