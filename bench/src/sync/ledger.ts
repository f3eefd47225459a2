import assert from "node:assert/strict";
import type { FakeChain } from "../../../test/support/fake-chain.ts";
import { LEDGER_FIELDS, LedgerChain } from "../../../test/support/ledger-chain.ts";
import { serveRpc, type RpcBehaviour } from "../../../test/support/rpc-server.ts";
import type { Bench } from "../harness/bench.ts";
import type { Host } from "../harness/host.ts";

export type Ledger = ReturnType<LedgerChain["expected"]>;
export type Rpc = Awaited<ReturnType<typeof serveRpc>>;

/** Empty blocks at the end put every transfer behind each indexer's reorg window. */
export const EMPTY_BLOCKS = 300;

export function ledgerChain(blocks: number): LedgerChain {
  return new LedgerChain({ blocks }).mine(EMPTY_BLOCKS, 0);
}

export async function serve(
  bench: Bench,
  chain: FakeChain,
  behaviour: Partial<RpcBehaviour> = {},
  port = 0,
): Promise<Rpc> {
  const rpc = await serveRpc(chain, behaviour, port);
  bench.defer(rpc.close);
  return rpc;
}

/** The clock starts at the first reply that holds a transfer, which leaves out start-up and compilation. */
export function rateOf(events: number, rpc: Rpc, finishedAt: number): number {
  return events / ((finishedAt - rpc.firstDataAt()!) / 1000);
}

export async function checkLedger(host: Host, name: string, expected: Ledger): Promise<void> {
  for (const collection of ["holdings", "transfers"] as const) {
    let count = 0;
    for await (const entity of host.all(name, collection, LEDGER_FIELDS[collection]))
      assert.deepEqual(entity, expected[collection][count++]);
    assert.equal(count, expected[collection].length);
  }
}
