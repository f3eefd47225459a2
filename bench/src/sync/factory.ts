// The ledger as a template: 100,000 tokens are created, and 200,000 transfers are spread over those that exist.
import { join } from "node:path";
import { signatureHash } from "@sluice/subgraph";
import { addressOf, digest, word, type FakeTransaction } from "../../../test/support/fake-chain.ts";
import { LEDGER, LedgerChain } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph, readSubgraphFolder } from "../../../test/support/subgraph.ts";
import type { Bench, Figure } from "../harness/bench.ts";
import { startSluice } from "../harness/sluice.ts";
import { CpuMeter } from "./cpu-meter.ts";
import { checkLedger, EMPTY_BLOCKS, rateOf, serve } from "./ledger.ts";

const BLOCKS = 20_000;
const CHILDREN_PER_BLOCK = 5;
const FACTORY = addressOf(0xfa);
const CREATED = signatureHash("Created(address)");

const child = (n: number): string => digest(`child ${n}`).slice(0, 42);

export async function run(bench: Bench): Promise<Figure[]> {
  const chain = new LedgerChain();
  const blockOf = (number: number, hash: string): FakeTransaction[] => {
    const existing = number * CHILDREN_PER_BLOCK;
    const creations = Array.from({ length: CHILDREN_PER_BLOCK }, (_, i) => ({
      logs: [{ address: FACTORY, topics: [CREATED], data: `0x${word(child(existing - 1 - i))}` }],
    }));
    const token = (i: number): string => child(parseInt(hash.slice(2 + 5 * i, 8 + 5 * i), 16) % existing);
    return [
      ...creations,
      ...Array.from({ length: chain.transfersPerBlock }, (_, i) => chain.transfer(`${hash}/${i}`, token(i))),
    ];
  };
  chain.mineWith(BLOCKS, blockOf).skip(EMPTY_BLOCKS);

  const files = {
    ...readSubgraphFolder(LEDGER),
    ...readSubgraphFolder(join(import.meta.dirname, "../../subgraphs/factory")),
  };
  const mapping = String(files["src/mapping.ts"]).replace("generated/Token", "generated/templates/Token");
  const built = await buildSubgraph({ ...files, "src/mapping.ts": mapping });
  const rpc = await serve(bench, chain);
  const { host, pid } = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.url}` });
  await host.deploy(built, "factory");
  const meter = new CpuMeter(pid);
  const value = rateOf(
    BLOCKS * (CHILDREN_PER_BLOCK + chain.transfersPerBlock),
    rpc,
    await host.reach("factory", BLOCKS),
  );
  const figures = [{ measure: "sync", subject: "Sluice", value, unit: "events/s" }, ...meter.figures()];
  await checkLedger(host, "factory", chain.expected());
  return figures;
}
