import { describe, expect, test } from "vitest";
import { LEDGER, LedgerChain } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { indexingBench } from "./index-subgraph.ts";

const { connect, deploy } = indexingBench();
const built = await buildSubgraph(LEDGER);
const plain = await built.resolve();
const calling = await built.resolve((manifest) => {
  manifest.dataSources[0].mapping.eventHandlers[0].handler = "handleTransferWithCall";
});

async function expectLedger(deployment, fake, withCalls = false) {
  const { holdings, transfers } = fake.expected({ withCalls });
  expect(await deployment.current("Holding")).toMatchObject(holdings);
  expect(await deployment.current("Transfer")).toMatchObject(
    transfers.map((one) => ({ ...one, from: one.from.id, to: one.to.id })),
  );
}

const history = async (deployment) => [
  await deployment.versions("Holding"),
  await deployment.versions("Transfer"),
  await deployment.digest(),
];

describe("the ledger", () => {
  test("equals the chain's logs, and its calls see each event's block", async () => {
    const fake = new LedgerChain({ blocks: 300, accounts: 200 });
    const network = await connect(fake);
    const deployment = await deploy(calling, network);
    expect(await deployment.sync()).toBe("caught-up");
    await expectLedger(deployment, fake, true);
    expect(await deployment.stored.state()).toMatchObject({ synced: true, head: fake.head });
    expect(network.rpc.counts.eth_call).toBeLessThanOrEqual(3000);
  });

  test("has its calls found in one pass, although its handlers create what later ones load", async () => {
    const fake = new LedgerChain({ blocks: 15, accounts: 10 }).mine(1, 0);
    const network = await connect(fake, { reorgThreshold: 0 });
    const groups = [];
    const read = network.chain.read.bind(network.chain);
    network.chain.read = (wanted, signal) => (groups.push(wanted.length), read(wanted, signal));
    const deployment = await deploy(calling, network, { lean: false });
    await deployment.sync();
    await expectLedger(deployment, fake, true);
    expect(groups).toEqual([network.rpc.counts.eth_call]);
  });

  test("has the history and proof of a clean sync after reorgs and restarts", async () => {
    const fake = new LedgerChain({ blocks: 120, accounts: 50, transfersPerBlock: 2 });
    const deployment = await deploy(calling, await connect(fake, { reorgThreshold: 20 }));
    for (const depth of [1, 3, 19, 60]) {
      await deployment.sync();
      if (depth > 3) await deployment.restart();
      fake.reorg(depth);
    }
    await deployment.sync();
    fake.reorg(2).mine(100);
    await deployment.sync();

    const clean = await deploy(calling, await connect(fake), { lookAhead: false });
    await clean.sync();
    await expectLedger(deployment, fake, true);
    expect(await history(deployment)).toEqual(await history(clean));
    expect(deployment.logs.filter(({ text }) => text.includes("reorganized"))).toHaveLength(5);
  });

  test("is exact through range limits and a failing provider", async () => {
    const fake = new LedgerChain({ blocks: 400, accounts: 100 });
    const deployment = await deploy(plain, await connect(fake, { maxLogRange: 50, maxLogs: 200, failEvery: 17 }));
    await deployment.sync();
    await expectLedger(deployment, fake);
  });

  test("is synced a second time from the chain cache", async () => {
    const fake = new LedgerChain({ blocks: 300 }).mine(10, 0);
    const network = await connect(fake);
    await (await deploy(calling, network)).sync();
    const first = network.rpc.total();
    const second = await deploy(calling, network);
    await second.sync();
    await expectLedger(second, fake, true);
    expect(network.rpc.total() - first).toBeLessThan(first / 20);
  });

  test("keeps nothing of a block whose call the provider cannot answer, and goes on when it can", async () => {
    const fake = new LedgerChain({ blocks: 3 });
    const intercept = (method, _, answer) => {
      if (method === "eth_call") throw new Error("missing trie node");
      return answer();
    };
    const network = await connect(fake, { intercept });
    const deployment = await deploy(calling, network);
    await expect(deployment.run()).rejects.toMatchObject({ kind: "transient", message: /missing trie node/ });
    expect(await deployment.versions("Holding")).toEqual([]);
    network.rpc.behaviour.intercept = (_method, _params, answer) => answer();
    await deployment.sync();
    await expectLedger(deployment, fake, true);
  });
});
