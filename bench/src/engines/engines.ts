// Each engine alone, and then in the product on the chain of `events`.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { ENGINE_NAMES, openEngine } from "@sluice/runtime";
import { LEDGER } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import type { Bench, Figure } from "../harness/bench.ts";
import { residentMiB } from "../harness/processes.ts";
import { startSluice } from "../harness/sluice.ts";
import { checkLedger, ledgerChain, rateOf, serve } from "../sync/ledger.ts";

const BLOCKS = 20_000;

export async function run(bench: Bench): Promise<Figure[]> {
  const built = await buildSubgraph(LEDGER);
  const chain = ledgerChain(BLOCKS);
  const expected = chain.expected();
  const figures: Figure[] = [];
  for (const subject of ENGINE_NAMES) {
    try {
      openEngine(subject);
    } catch (error) {
      console.error(String(error));
      continue;
    }
    // In a process of its own, so that its memory is its own.
    const alone = await promisify(execFile)(process.execPath, [
      ...process.execArgv,
      join(import.meta.dirname, "handlers.ts"),
      subject,
    ]);
    figures.push(...JSON.parse(alone.stdout));

    const rpc = await serve(bench, chain);
    const sluice = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.url}`, WASM_ENGINE: subject });
    await sluice.host.deploy(built, "ledger");
    const value = rateOf(expected.transfers.length, rpc, await sluice.host.reach("ledger", BLOCKS));
    figures.push({ measure: "sync", subject, value, unit: "events/s" });
    figures.push({ measure: "memory after the sync", subject, value: residentMiB(sluice.pid), unit: "MiB" });
    await checkLedger(sluice.host, "ledger", expected);
    await sluice.stop();
  }
  return figures;
}
