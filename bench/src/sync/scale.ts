// Ten times the events of `events`: whether the rate holds, and memory stays flat.
import assert from "node:assert/strict";
import { LEDGER, LEDGER_FIELDS } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import type { Bench, Figure } from "../harness/bench.ts";
import { startSluice } from "../harness/sluice.ts";
import { ledgerChain, rateOf, serve } from "./ledger.ts";
import { peakMemoryByQuarter } from "./peak-memory.ts";

const BLOCKS = 200_000;

export async function run(bench: Bench): Promise<Figure[]> {
  const chain = ledgerChain(BLOCKS);
  const rpc = await serve(bench, chain);
  const { host, env } = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.url}` }, "api");
  const { pid } = await startSluice(bench, env, "worker");
  await host.deploy(await buildSubgraph(LEDGER), "ledger");

  const memory = await peakMemoryByQuarter(host, "ledger", BLOCKS, pid);
  const value = rateOf(BLOCKS * chain.transfersPerBlock, rpc, performance.now());

  // Every transfer shows in a balance, so the holdings check them all.
  const { holdings, transfers } = chain.expected();
  assert.deepEqual(await Array.fromAsync(host.all("ledger", "holdings", LEDGER_FIELDS.holdings)), holdings);
  assert.deepEqual(await host.query("ledger", `{ transfers(first: 1000) { ${LEDGER_FIELDS.transfers} } }`), {
    transfers: transfers.slice(0, 1000),
  });
  return [{ measure: "sync", subject: "Sluice", value, unit: "events/s" }, ...memory];
}
