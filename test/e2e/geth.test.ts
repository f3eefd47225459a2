import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { hasGeth, startGeth } from "../support/geth.ts";
import { startProduct } from "../support/product.ts";
import { buildSubgraph } from "../support/subgraph.ts";

const TRANSPORTS = ["over-http", "over-ws"];
const byId = (a, b) => (a.id < b.id ? -1 : 1);

/** What test/subgraphs/counter must hold, asked of the node with viem. */
async function expectedOf({ client, abi, address, account }) {
  const [additions, calls] = [[], []];
  let total = 0n;
  for (const log of await client.getContractEvents({ abi, address, fromBlock: 0n })) {
    const { amount, by } = log.args;
    const { blockNumber, transactionHash: hash } = log;
    const block = await client.getBlock({ blockNumber });
    const sent = await client.getTransaction({ hash });
    const receipt = await client.getTransactionReceipt({ hash });
    const details = [
      [block.hash, block.timestamp, hash],
      [block.parentHash, block.stateRoot, block.gasUsed, block.baseFeePerGas, block.size],
      [sent.from, sent.to, sent.input, sent.value, receipt.effectiveGasPrice, sent.nonce],
      [receipt.gasUsed, receipt.cumulativeGasUsed, receipt.logs.length, receipt.logsBloom],
    ][Number(amount % 4n)];
    additions.push({
      id: `${blockNumber}-${log.logIndex}`,
      amount: String(amount),
      total: String(await client.readContract({ abi, address, functionName: "total", blockNumber })),
      half: amount % 2n ? null : String(amount / 2n),
      details: details.map(String),
    });
    total += amount;
    calls.push({
      id: `${blockNumber}-${amount}`,
      from: by.toLowerCase(),
      origin: account.toLowerCase(),
      result: `${total}`,
    });
  }
  return { additions: additions.sort(byId), calls: calls.sort(byId) };
}

describe.skipIf(!hasGeth)("a go-ethereum node (needs geth)", () => {
  let geth, product;
  beforeAll(async () => {
    geth = await startGeth();
    product = await startProduct({ ETHEREUM_RPC: `over-http:${geth.url} over-ws:${geth.wsUrl}`, REORG_THRESHOLD: "5" });
  });
  afterAll(() => Promise.all([product?.remove(), geth?.stop()]));

  it("is indexed over HTTP and WebSocket, in history and at the head, with calls and call handlers", async () => {
    const built = await buildSubgraph(join(import.meta.dirname, "../subgraphs/counter"));
    await geth.add(1, 20);
    for (const network of TRANSPORTS) {
      const edit = ({ dataSources: [source] }) => {
        source.network = network;
        source.source.address = geth.address;
      };
      await product.deploy(built, network, { edit });
      await product.reach(network, await geth.client.getBlock());
    }
    await geth.add(21, 30);

    const expected = await expectedOf(geth);
    expect(expected.additions).toHaveLength(35);
    for (const name of TRANSPORTS) {
      await product.reach(name, await geth.client.getBlock());
      const answer = await product.query(
        name,
        "{ additions { id amount total half details } calls { id from origin result } }",
      );
      expect({ additions: answer.additions.sort(byId), calls: answer.calls.sort(byId) }).toEqual(expected);
    }
  });
});
