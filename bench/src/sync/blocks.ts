// A handler for every block, which makes one contract call, on a provider 50 ms away.
import assert from "node:assert/strict";
import { join } from "node:path";
import { FakeChain, word } from "../../../test/support/fake-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { ratioOf, scaled, type Bench, type Figure } from "../harness/bench.ts";
import { deployToGraphNode, GRAPH_NODE_PORTS } from "../harness/graph-node.ts";
import { Host } from "../harness/host.ts";
import { startSluice } from "../harness/sluice.ts";
import { EMPTY_BLOCKS, serve } from "./ledger.ts";

const BLOCKS = 50_000;
const GRAPH_NODE_BLOCKS = 400;
const LATENCY_MS = 50;

const priceAt = (block: number): number => 1000 + ((block * 7919) % 1013);

export async function run(bench: Bench): Promise<Figure[]> {
  const built = await buildSubgraph(join(import.meta.dirname, "../../subgraphs/prices"));
  const blocks = scaled(bench, BLOCKS);
  const feed = await serveFeed(bench, blocks);
  const sluice = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${feed.url}` });
  await sluice.host.deploy(built, "blocks");
  const own = await feed.measure("Sluice", sluice.host);
  await sluice.stop();
  if (!bench.graphNode) return [own];

  const peerFeed = await serveFeed(bench, scaled(bench, GRAPH_NODE_BLOCKS), GRAPH_NODE_PORTS.blocks);
  const host = new Host(bench.graphNode);
  await deployToGraphNode(host, built, "blocks");
  const peer = await peerFeed.measure("graph-node", host);
  await host.admin("subgraph_remove", { name: "blocks" });
  return [own, peer, ratioOf(own, peer)];
}

/** The clock runs from the first call until block `blocks` can be read. The chain goes on past the reorg window. */
async function serveFeed(
  bench: Bench,
  blocks: number,
  port?: number,
): Promise<{ url: string; measure(subject: string, host: Host): Promise<Figure> }> {
  const chain = new FakeChain().skip(blocks + EMPTY_BLOCKS);
  let firstCallAt: number | undefined;
  chain.call = (_to, _data, block) => {
    firstCallAt ??= performance.now();
    return `0x${word(priceAt(block))}`;
  };
  const { url } = await serve(bench, chain, { latencyMs: LATENCY_MS }, port);
  return {
    url,
    async measure(subject, host) {
      const seconds = ((await host.reach("blocks", blocks)) - firstCallAt!) / 1000;
      let checked = 0;
      for await (const { block, value } of host.all("blocks", "prices", "id block value")) {
        assert.equal(value, String(priceAt(Number(block))));
        if (Number(block) <= blocks) checked++;
      }
      assert.equal(checked, blocks);
      return { measure: "sync", subject, value: blocks / seconds, unit: "blocks/s" };
    },
  };
}
