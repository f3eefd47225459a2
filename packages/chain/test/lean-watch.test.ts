import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { addressOf } from "../../../test/support/fake-chain.ts";
import { TOKEN } from "../../../test/support/ledger-chain.ts";
import { mergeBlockData, ProviderBill } from "../src/index.ts";
import { batchesOf, blocksOf, ledger, on, open, refuse, scanned, serve, signal } from "./open-chain.ts";
import { sourcesOf, transactionsOf } from "./open-chain.ts";

/** Blocks with two transfers among many other transactions, so that single transactions are the cheaper way. */
function crowded(blocks) {
  const fake = ledger(0);
  return fake.mineWith(blocks, (_, hash) => [
    ...Array(300).fill({}),
    fake.transfer(`${hash}a`),
    fake.transfer(`${hash}b`),
  ]);
}

const request = ({ header, data }, part, index = 0) => ({
  block: header,
  part,
  transaction: data.activity[index].transaction,
  cause: `${part}.field`,
});
const fullBlocks = (log) => on("eth_getBlockBy", ([name, full], answer) => (full && log.push(name), answer()));

test("a lean watch asks for no block that a log describes", async () => {
  const fake = ledger(500);
  const rpc = await serve(fake);
  const batches = await batchesOf(open([rpc.url]).watch(sourcesOf([TOKEN], { receipt: true }), { lean: true }), {
    to: 490,
  });
  const { header, transactions } = fake.blocks[7];
  expect(batches[0].blocks[6].data).toMatchObject({ activity: [{ receipt: "absent" }, { receipt: "absent" }] });
  expect(batches[0].blocks[6].data.block).toEqual({
    number: 7,
    hash: header.hash,
    timestamp: Number(header.timestamp),
  });
  expect(batches[0].blocks[6].data.activity[1].transaction).toEqual({ hash: transactions[1].hash, index: 1 });
  for (const { last, blocks } of batches) {
    expect(last.parentHash).toBe(fake.blocks[last.number - 1].header.hash);
    expect(blocks.at(-1).header).toEqual(last);
  }
  expect(rpc.total()).toBeLessThan(30);
});

test.each([
  ["leaves the time out", () => undefined],
  ["gives zero", () => "0x0"],
  ["gives milliseconds", (time) => `0x${(time * 1000).toString(16)}`],
])("times come from headers if a node's log %s", async (_, timeOf) => {
  const fake = ledger(40);
  const retimed = (log) => ({ ...log, blockTimestamp: timeOf(Number(log.blockTimestamp)) });
  const rpc = await serve(
    fake,
    on("eth_getLogs", (_, answer) => answer().map(retimed)),
  );
  const blocks = await blocksOf(open([rpc.url]).watch(sourcesOf(), { lean: true }));
  expect(blocks.map(({ data }) => data.block.timestamp)).toEqual(
    fake.blocks.slice(1).map(({ header }) => +header.timestamp),
  );
});

test("on a node whose logs have no time, only the first batch's blocks are fetched twice", async () => {
  const untimed = on("eth_getLogs", (_, answer) => answer().map((log) => ({ ...log, blockTimestamp: undefined })));
  const rpc = await serve(ledger(900), untimed);
  const bill = new ProviderBill();
  const watch = open([rpc.url]).watch(sourcesOf(), { lean: true, bill });
  const senders = [];
  for await (const batch of watch.scan({ after: null, from: 1, to: 600, cursor: null, signal })) {
    if (batch.from === 1) expect(watch.prefetch({ transaction: "transaction.from" }).hasFetchedAhead).toBe(false);
    else senders.push(...batch.blocks.map(({ data }) => data.activity[0].transaction.from));
  }
  expect(senders.filter(Boolean)).toHaveLength(500);
  const callsFor = (cause) => bill.lines().reduce((sum, line) => sum + (line.cause === cause ? line.calls : 0), 0);
  expect([callsFor("block.timestamp"), callsFor("transaction.from")]).toEqual([100, 500]);
});

describe.each([
  ["small blocks", () => ledger(30), {}],
  ["large blocks", () => crowded(30), {}],
  [
    "a node that states the fee cap as the price",
    () => crowded(30),
    on("ByHash", (_, answer) => ({ ...answer(), gasPrice: "0x77359400" })),
  ],
  ["a node without an index of transactions", () => crowded(30), on("eth_getTransaction", () => null)],
  [
    "a node that refuses single transactions",
    () => crowded(30),
    on("eth_getTransaction", () => refuse(-32000, "indexing")),
  ],
])("with %s", (_, build, behaviour) => {
  test("details equal what a watch that fetches everything gives", async () => {
    const fake = build();
    const [{ url }, honest] = [await serve(fake, behaviour), await serve(fake)];
    const sources = sourcesOf([TOKEN], { receipt: true });
    const whole = await blocksOf(open([honest.url]).watch(sources));
    const pick = fc.tuple(fc.nat(29), fc.constantFrom("header", "transaction", "receipt"), fc.nat(1));
    const property = fc.asyncProperty(fc.array(fc.array(pick, { maxLength: 12 }), { maxLength: 3 }), async (rounds) => {
      const watch = open([url]).watch(sources, { lean: true });
      const blocks = await blocksOf(watch);
      for (const picks of rounds) {
        const details = await watch.details(
          picks.map(([n, part, i]) => request(blocks[n], part, i)),
          signal,
        );
        expect(details).toEqual(picks.map(([n, part, i]) => whole[n].data.activity[i][part] ?? whole[n].data.block));
      }
    });
    await fc.assert(property, { seed: 18, numRuns: 5 });
  });
});

test("a few transactions of a large block are fetched singly, and many with their block", async () => {
  const fake = crowded(5).mine(1, 300).mine(20);
  const whole = [];
  const rpc = await serve(fake, fullBlocks(whole));
  const watch = open([rpc.url]).watch(sourcesOf(), { lean: true });
  const blocks = await blocksOf(watch);
  const many = Array.from({ length: 20 }, (_, i) => request(blocks[5], "transaction", i));
  await watch.details([request(blocks[1], "transaction"), request(blocks[2], "transaction"), ...many], signal);
  expect([whole, rpc.counts.eth_getTransactionByHash]).toEqual([["0x6"], 2]);
});

test("what was fetched once is whole for a later version, which pays only for what is new", async () => {
  const fake = crowded(30);
  const rpc = await serve(fake);
  const sources = sourcesOf([TOKEN], { receipt: true });
  const first = open([rpc.url]);
  const watch = first.watch(sources, { lean: true });
  const block = (await blocksOf(watch, { to: 20 }))[4];
  const wanted = ["header", "transaction"].map((part) => request(block, part));
  const [header, transaction] = await watch.details(wanted, signal);

  const bill = new ProviderBill();
  const later = open([rpc.url], { network: first.network }).watch(sources, { lean: true, bill });
  expect((await blocksOf(later, { to: 20 }))[4].data).toMatchObject({ block: header, activity: [{ transaction }, {}] });
  await later.details([...wanted, request(block, "receipt")], signal);
  expect(bill.lines().filter(({ cause }) => cause !== "checks")).toEqual([
    { method: "eth_getTransactionReceipt", cause: "receipt.field", calls: 1, bytes: expect.any(Number) },
  ]);
});

test("prefetched parts come with every later batch, on the bill of their cause", async () => {
  const bill = new ProviderBill();
  const rpc = await serve(ledger(40));
  const watch = open([rpc.url]).watch(sourcesOf(), { lean: true, bill });
  watch.prefetch({ transaction: "transaction.from" });
  const blocks = await blocksOf(watch);
  expect(blocks.flatMap(({ data }) => data.activity).filter(({ transaction }) => transaction.from)).toHaveLength(80);
  const lines = bill.lines().filter(({ cause }) => cause === "transaction.from");
  expect(lines.reduce((sum, { calls }) => sum + calls, 0)).toBe(40);
  expect(bill.lines().reduce((sum, { bytes }) => sum + bytes, 0)).toBeGreaterThan(0.8 * rpc.bytes());
});

test.each(["header", "transaction", "receipt"])("a %s of a block that has left the chain is a reorg", async (part) => {
  const fake = crowded(40);
  const orphan = ledger(5).reorg(2);
  const rpc = await serve(fake);
  const watch = open([rpc.url]).watch(sourcesOf([TOKEN], { receipt: true }), { lean: true });
  const block = (await blocksOf(watch))[4];
  const wanted = { ...request(block, part), block: { number: 5, hash: orphan.head.hash } };
  await expect(watch.details([wanted], signal)).rejects.toMatchObject({ kind: "reorg" });
});

test("a lean watch does not take a range of logs from another fork", async () => {
  const fake = ledger(60);
  const fork = ledger(20).reorg(15).mine(40);
  const forked = await serve(
    fake,
    on("eth_getLogs", ([{ fromBlock, toBlock }]) =>
      fork.blocks.slice(+fromBlock, +toBlock + 1).flatMap(({ receipts }) => receipts.flatMap(({ logs }) => logs)),
    ),
  );
  expect(await scanned(open([forked.url, (await serve(fake)).url]), { lean: true })).toEqual(transactionsOf(fake));
});

test("two scans of a block merge into the whole one of each part", async () => {
  const fake = ledger(0);
  const other = addressOf(0xbb);
  const [a, b] = [fake.transfer("a"), fake.transfer("b", other)];
  fake.block({ logs: [...a.logs, ...b.logs] }).mine(20);
  const { url } = await serve(fake);
  const read = async (addresses, lean) =>
    (await blocksOf(open([url]).watch(sourcesOf(addresses, { receipt: true }), { lean })))[0].data;
  const [lean, whole, both] = [
    await read([TOKEN], true),
    await read([other], false),
    await read([TOKEN, other], false),
  ];
  expect([mergeBlockData(lean, whole), mergeBlockData(whole, lean)]).toEqual([both, both]);
});

test.each(["url", "wsUrl"])(
  "a reply from the %s that grows too large is split, and each batch is bounded",
  async (url) => {
    const fake = ledger(0).skip(3000);
    const heavy = (hash) => ({ logs: [{ ...fake.transfer(hash).logs[0], data: `0x${"ab".repeat(100_000)}` }] });
    fake.mineWith(200, (_, hash) => [heavy(hash)]).skip(20);
    const rpc = await serve(fake, { maxLogRange: Infinity });
    const batches = await batchesOf(open([rpc[url]]).watch(sourcesOf(), { lean: true }));
    expect(batches.flatMap(({ json = [] }) => json)).toHaveLength(200);
    expect(Math.max(...batches.map(({ lines = [] }) => lines.join().length))).toBeLessThan(13 * 2 ** 20);
    expect(batches.slice(1).map(({ from }) => from)).toEqual(batches.slice(0, -1).map(({ last }) => last.number + 1));
  },
);
