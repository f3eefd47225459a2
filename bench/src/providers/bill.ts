// What each indexer asks of its provider for one token's transfers, on blocks of mainnet's size.
import { LEDGER, LedgerChain, TOKEN } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph, readSubgraphFolder, type BuiltSubgraph } from "../../../test/support/subgraph.ts";
import type { Bench, Figure } from "../harness/bench.ts";
import { deployToGraphNode, GRAPH_NODE_PORTS } from "../harness/graph-node.ts";
import { Host } from "../harness/host.ts";
import { startSluice } from "../harness/sluice.ts";
import { checkLedger, EMPTY_BLOCKS, serve } from "../sync/ledger.ts";
import { runPeer } from "../sync/peers.ts";
import { widen } from "./wide-blocks.ts";

const BLOCKS = 2000;

const CASES = [
  { title: "no sender", readsSender: false, logTimestamps: true, network: "wide-lean" },
  { title: "no sender, old node", readsSender: false, logTimestamps: false, network: "wide-old" },
  { title: "every sender", readsSender: true, logTimestamps: true, network: "wide" },
] as const;

export async function run(bench: Bench): Promise<Figure[]> {
  const chain = new LedgerChain({ blocks: BLOCKS, transfersPerBlock: 3 }).mine(EMPTY_BLOCKS, 0);
  const figures: Figure[] = [];
  for (const { title, readsSender, logTimestamps, network } of CASES) {
    const built = await buildLedger(readsSender);
    const expected = chain.expected();
    for (const transfer of readsSender ? [] : expected.transfers) transfer.origin = TOKEN;

    const measure = async (subject: string, index: (rpcUrl: string) => Promise<unknown>, port = 0): Promise<void> => {
      const { intercept, usage } = widen(chain, BLOCKS);
      const rpc = await serve(bench, chain, { intercept, logTimestamps }, port);
      await index(rpc.url);
      figures.push(
        { measure: title, subject, value: usage.calls, unit: "calls" },
        { measure: title, subject, value: usage.bytes / 1e6, unit: "MB" },
      );
    };

    await measure("Sluice", async (url) => {
      const sluice = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${url}` });
      await sluice.host.deploy(built, "ledger");
      await sluice.host.reach("ledger", BLOCKS);
      await checkLedger(sluice.host, "ledger", expected);
      await sluice.stop();
    });
    if (bench.peers.includes("envio")) {
      const env = { ENVIO_SENDER_FIELD: readsSender ? "from" : "transactionIndex" };
      await measure("envio", (url) => runPeer(bench, "envio", url, expected, env));
    }
    const host = bench.graphNode && new Host(bench.graphNode);
    if (!host) continue;
    const index = async (): Promise<void> => {
      await deployToGraphNode(host, built, network);
      await host.reach(network, BLOCKS);
      await checkLedger(host, network, expected);
      await host.admin("subgraph_remove", { name: network });
    };
    await measure("graph-node", index, GRAPH_NODE_PORTS[network]);
  }
  return figures;
}

/** Without the sender, the ledger reads only what a log tells. */
function buildLedger(readsSender: boolean): Promise<BuiltSubgraph> {
  if (readsSender) return buildSubgraph(LEDGER);
  const files = readSubgraphFolder(LEDGER);
  const mapping = Buffer.from(files["src/mapping.ts"]!).toString().replace("event.transaction.from", "event.address");
  return buildSubgraph({ ...files, "src/mapping.ts": mapping });
}
