// Providers that lag, cap, refuse and lie, each as public bug reports describe them.
import { describe, expect, test, vi } from "vitest";
import { addressOf, digest, word } from "../../../test/support/fake-chain.ts";
import { TOKEN } from "../../../test/support/ledger-chain.ts";
import { ALL_BLOCKS } from "../src/index.ts";
import { balanceOf, batchesOf, blocksOf, ledger, on, open, refuse, scanned, serve, signal } from "./open-chain.ts";
import { expectExact, sourcesOf, store, transactionsOf } from "./open-chain.ts";

const LOGS_OR_RECEIPTS = /eth_getLogs|Receipt/;
const blockOf = (log) => Number(log.blockNumber);
const withoutLogs = (isLeftOut) => on("eth_getLogs", (_, answer) => answer().filter((log) => !isLeftOut(blockOf(log))));
const reaches = (chain, fake) => vi.waitFor(async () => expect(await chain.head()).toMatchObject(fake.head), 30_000);

describe.each([2, 200])("a new block of %i transactions", (transfers) => {
  async function eventsOfNewBlock(behaviour) {
    const fake = ledger(60);
    const rpc = await serve(fake);
    const chain = open([rpc.url]);
    const after = await chain.head();
    Object.assign(rpc.behaviour, behaviour);
    await reaches(chain, fake.mine(1, transfers));
    expect(await scanned(chain, { after, lean: true })).toEqual(transactionsOf(fake, 61));
  }

  test.each([1, 2, 3, 4, 5])("keeps its events if the first %i answers about it are empty", async (count) => {
    const lagging = (_, answer, method) => (count-- > 0 ? (method === "eth_getLogs" ? [] : null) : answer());
    await eventsOfNewBlock(on(LOGS_OR_RECEIPTS, lagging));
  });

  test("keeps its events if the node has its receipts but never indexes its logs", async () => {
    await eventsOfNewBlock(withoutLogs((block) => block === 61));
  });

  test("keeps its events if the list of its receipts is short too", async () => {
    await eventsOfNewBlock(
      on(/eth_getLogs|BlockReceipts/, (_, answer, method) => answer().slice(0, method === "eth_getLogs" ? 0 : 1)),
    );
  });
});

test("a small new block keeps its events if the first answer has only some of them", async () => {
  const fake = ledger(60);
  const rpc = await serve(
    fake,
    on("eth_getLogs", (_, answer) => answer().slice(0, 1)),
  );
  expect(await scanned(open([rpc.url]), { from: 60 })).toEqual(transactionsOf(fake, 60));
});

describe("a range whose logs stop short", () => {
  test.each([100, 77])("at a cap of %i results that is not reported is read in shorter ranges", async (cap) => {
    const fake = ledger(0).mine(400, 3);
    const rpc = await expectExact(
      fake,
      on("eth_getLogs", (_, answer) => answer().slice(0, cap)),
    );
    expect(rpc.counts.eth_getBlockReceipts).toBeLessThan(40);
  });

  test.each([
    [60, 30],
    [60, 1],
    [400, 30],
  ])("of %i blocks, from block %i on, is mended from receipts", async (blocks, from) => {
    await expectExact(
      ledger(blocks),
      withoutLogs((block) => block >= from),
    );
  });

  test("is not reused by a later version, even if the receipts agreed with it", async () => {
    const fake = ledger(60);
    const short = (entry) => ({ ...entry, logs: entry.logs.filter((log) => blockOf(log) < 30) });
    const rpc = await serve(
      fake,
      on(LOGS_OR_RECEIPTS, (_, answer, method) =>
        method === "eth_getLogs"
          ? short({ logs: answer() }).logs
          : method === "eth_getBlockReceipts"
            ? answer().map(short)
            : short(answer()),
      ),
    );
    const first = open([rpc.url]);
    expect(await scanned(first)).toHaveLength(58);
    rpc.behaviour.intercept = (_method, _params, answer) => answer();
    const wrong = (await Array.fromAsync(first.checkCache(ALL_BLOCKS))).flatMap(({ differences }) => differences);
    expect([wrong.length, wrong[0].block]).toEqual([42, 30]);
    expect(await scanned(open([rpc.url], { network: first.network }))).toEqual(transactionsOf(fake));
  });
});

describe("a hole in the middle of a range", () => {
  const holed = withoutLogs((block) => block === 20 || block === 21 || block === 55);

  test.each([true, false])("is filled by checking blooms (real ones: %s)", async (realBlooms) => {
    const fake = Object.assign(ledger(0), { realBlooms }).mine(30).block({}).mine(29);
    await expectExact(fake, holed, { verification: "blooms" });
  });

  test("costs no receipts where the blooms rule it out", async () => {
    const fake = Object.assign(ledger(0), { realBlooms: true });
    fake.mineWith(60, (number, hash) => [fake.transfer(hash, number % 2 ? TOKEN : addressOf(0xbb))]);
    const rpc = await serve(fake);
    expect(await scanned(open([rpc.url], { verification: "blooms" }), { to: 50 })).toHaveLength(25);
    expect(Object.keys(rpc.counts).join()).not.toMatch(/Receipt/);
  });

  test.each([0, 1])("is filled by a second provider, and provider %i is blamed for it", async (liar) => {
    const fake = ledger(60);
    const urls = await Promise.all([0, 1].map(async (i) => (await serve(fake, i === liar ? holed : {})).url));
    const chain = open(urls, { verification: "provider" });
    expect(await scanned(chain)).toEqual(transactionsOf(fake));
    expect(chain.health().map(({ healthy }) => healthy)).toEqual([liar !== 0, liar !== 1]);
  });

  test("is otherwise found by a check of the cache, and gone once that range is dropped", async () => {
    const fake = ledger(60);
    const first = open([(await serve(fake, holed)).url]);
    expect(await scanned(first, { to: 50 })).toHaveLength(96);
    const mended = open([(await serve(fake, { maxLogRange: 7 })).url], { network: first.network });
    const check = async (range) =>
      (await Array.fromAsync(mended.checkCache(range))).flatMap(({ differences }) => differences);
    expect(await check(ALL_BLOCKS)).toMatchObject(
      [20, 20, 21, 21].map((block) => ({ block, address: TOKEN, lackedBy: "cache" })),
    );
    expect(await check({ from: 22, to: 60 })).toEqual([]);
    await store.segments(first.network).forget({ from: 20, to: 21 });
    expect(await scanned(mended)).toEqual(transactionsOf(fake));
    expect(await check(ALL_BLOCKS)).toEqual([]);
  });
});

describe.each([
  ["an error", {}],
  [
    "null",
    on("eth_getBlockByNumber", (_, answer) => {
      try {
        return answer();
      } catch {
        return null;
      }
    }),
  ],
])("heights without a block, for which the node gives %s,", (_, behaviour) => {
  // The gaps lie at the end of the first range, at the checkpoint, and near the head.
  const gapped = () => ledger(98).skipHeights(5).mine(45).skipHeights(3).mine(4).skipHeights(1).mine(4);

  test("are passed in history and at the head", async () => {
    const fake = gapped();
    const chain = open([(await expectExact(fake, behaviour)).url]);
    const after = await chain.head();
    await reaches(chain, fake.skipHeights(1).mine(1));
    expect(await scanned(chain, { after })).toEqual(transactionsOf(fake, after.number + 1));
    expect([await chain.header(100), await chain.header(after.number + 1)]).toEqual([null, null]);
  });

  test("run no block handler, and an end block among them ends at the next block", async () => {
    const fake = gapped();
    const chain = open([(await serve(fake, behaviour)).url]);
    const watch = chain.watch(sourcesOf([TOKEN], { eventHandlers: [], blockHandlers: [{ filter: null }] }));
    const numbers = fake.blocks.filter(({ skipped }) => !skipped).map(({ header }) => Number(header.number));
    expect((await blocksOf(watch)).map(({ header }) => header.number)).toEqual(numbers.slice(1));
    expect((await batchesOf(watch, { to: 100 })).at(-1).last.number).toBe(104);
    expect((await batchesOf(watch, { to: 156 })).at(-1).last.number).toBe(157);
  });
});

test("a block that a node merely lacks is not taken for a skipped height", async () => {
  const lacking = on("eth_getBlockByNumber", ([name], answer) => (name === "0x14" ? null : answer()));
  const fake = ledger(60);
  expect(await open([(await serve(fake, lacking)).url]).header(20)).toMatchObject({
    hash: fake.blocks[20].header.hash,
  });
});

test.each([10, 5])("a provider whose history starts at block 5 serves a subgraph from block %i", async (from) => {
  const fake = ledger(60);
  const isOld = (name) => Number(fake.byHash.get(name)?.header.number ?? name) < 5;
  const pruned = on("eth_getBlock", ([name], answer) =>
    isOld(name) ? refuse(-32000, "height 1 is not available, lowest height is 5") : answer(),
  );
  const { url } = await expectExact(fake, pruned, { from });
  expect((await open([url]).header(from - 1))?.number ?? null).toBe(from === 5 ? null : 9);
});

describe("a provider that wants an address in each filter", () => {
  const strict = on("eth_getLogs", ([{ address }], answer) => (address ? answer() : refuse(-32701, "no")));
  const many = [TOKEN, ...Array.from({ length: 2500 }, (_, i) => addressOf(0x1000 + i))];

  test.each([
    ["one contract", [TOKEN]],
    ["every contract", [null]],
    ["more contracts than are usually listed", many],
  ])("serves %s", async (_, addresses) => {
    await expectExact(ledger(90), strict, { sources: sourcesOf(addresses) });
  });
});

test("a block with more logs than the provider gives at once is read from its receipts", async () => {
  await expectExact(ledger(20).mine(1, 100).mine(20).mine(1, 100), { maxLogs: 50 });
});

test("one deployment's many events do not get the head's filter refused for another", async () => {
  const fake = ledger(5);
  const capped = ([{ topics }], answer) => (topics[0]?.length > 1000 ? refuse(-32602, "no") : answer());
  const chain = open([(await serve(fake, on("eth_getLogs", capped))).url]);
  const eventHandlers = Array.from({ length: 1500 }, (_, i) => ({ topic0: digest(`${i}`), topics: [] }));
  expect(await scanned(chain, { sources: sourcesOf([addressOf(1)], { eventHandlers }) })).toEqual([]);
  expect(await scanned(chain)).toEqual(transactionsOf(fake));
});

describe("a cap on addresses", () => {
  const children = Array.from({ length: 12 }, (_, i) => addressOf(0x100 + i));
  function family() {
    const fake = ledger(0);
    return fake.mineWith(300, (number, hash) => [fake.transfer(hash, children[number % 12])]);
  }

  test.each(["too many addresses: the most is 10", "invalid params"])("is learned from: %s", async (message) => {
    const capped = on("eth_getLogs", ([{ address }], answer) =>
      address.length > 10 ? refuse(-32602, message) : answer(),
    );
    const rpc = await expectExact(family(), capped, { sources: sourcesOf(children) });
    // The ranges stay long, since it was not they that were refused.
    expect(rpc.counts.eth_getLogs).toBeLessThan(80);
  });

  test("can be set", async () => {
    const sizes = new Set();
    const watched = on("eth_getLogs", ([{ address }], answer) => (sizes.add(address.length), answer()));
    await expectExact(family(), watched, { sources: sourcesOf(children), maxAddresses: 4 });
    expect([...sizes]).toEqual([4]);
  });
});

test.each([
  [
    "a bare hash in eth_getBlockReceipts",
    on("BlockReceipts", ([name], answer) => (name.length > 20 ? refuse(-32602, "number too large") : answer())),
  ],
  ["eth_getBlockReceipts, in words of its own", on("BlockReceipts", () => refuse(-32600, "upgrade your plan"))],
  ["every way to get a receipt", { without: ["eth_getBlockReceipts", "eth_getTransactionReceipt"] }],
  [
    "a block hash in eth_getLogs",
    on("eth_getLogs", ([filter], answer) => (filter.blockHash ? refuse(-32602, "bad field") : answer())),
  ],
])("a provider that refuses %s passes a block with transactions and no logs", async (_, behaviour) => {
  const fake = ledger(54).block({}, {}, {});
  await expectExact(fake, behaviour);
  await expectExact(fake.mine(1), behaviour, { from: 56 });
  await expectExact(fake.block({}, {}, {}), behaviour, { from: 57 });
});

describe("a limit on calls", () => {
  /** Allows 15 calls in each window, and counts each member of a batch. */
  function limited(refusal) {
    let [left, renewAt] = [0, 0];
    return {
      gate(calls) {
        if (performance.now() > renewAt) [left, renewAt] = [15, performance.now() + 200];
        if (calls.length > left) return refusal;
        left -= calls.length;
      },
    };
  }

  test.each([
    ["status 429", { status: 429, body: "slow down" }],
    ["Infura's bare error", { status: 200, body: [{ code: -32005, message: "Too Many Requests" }] }],
    [
      "an error without an id",
      { status: 200, body: { jsonrpc: "2.0", id: null, error: { code: -32005, message: "rate limited" } } },
    ],
  ])("that is told by %s makes batches shrink", async (_, refusal) => {
    const fake = ledger(60);
    const chain = open([(await serve(fake, limited(refusal))).url]);
    expect(await scanned(chain)).toEqual(transactionsOf(fake));
  });
});

describe("a contract call", () => {
  const capped = on("eth_call", ([{ gas }], answer) =>
    gas > 30_000_000 ? refuse(-32000, "limit exceeded") : answer(),
  );

  test.each([
    [["4242"], 2],
    [[], 4],
  ])(
    "to a provider that caps gas has its true value, with the chains %j known for it",
    async (chainsWithoutGas, calls) => {
      const fake = Object.assign(ledger(3), { chainId: 4242 });
      const rpc = await serve(fake, capped);
      const chain = open([rpc.url], { chainsWithoutGas });
      for (const number of [2, 3]) {
        const read = balanceOf(fake, { number, hash: fake.blocks[number].header.hash });
        expect(await chain.read([read], signal)).toEqual([`0x${word(10n ** 30n)}`]);
      }
      expect(rpc.counts.eth_call).toBe(calls);
    },
  );

  test("has reverted if its error is one of the operator's", async () => {
    const fake = ledger(1);
    const rpc = await serve(
      fake,
      on("eth_call", () => refuse(-32003, "EVM error: OutOfOffset")),
    );
    expect(await open([rpc.url], { revertMessages: ["outofoffset"] }).read([balanceOf(fake)], signal)).toEqual([null]);
  });
});

test.each([
  ["an error of its own", on("trace_filter", () => refuse(-32600, "not available on the Free tier"))],
  ["status 403", { gate: ([{ method }]) => (method === "trace_filter" ? { status: 403, body: "no" } : undefined) }],
  ["a range, but not with a shorter one", { maxLogRange: 7, without: ["debug_traceBlockByNumber"] }],
])("calls are found if trace_filter is refused with %s", async (_, behaviour) => {
  const fake = ledger(0).mineWith(60, () => [{ calls: [{ to: TOKEN, input: "0x12345678" }] }]);
  const watch = open([(await serve(fake, behaviour)).url]).watch(
    sourcesOf([TOKEN], { eventHandlers: [], callHandlers: [{}] }),
  );
  expect((await blocksOf(watch)).flatMap(({ data }) => data.activity[0].calls)).toHaveLength(60);
});

test("an orphaned block's log that is marked as removed is left out", async () => {
  const orphan = { ...ledger(30).reorg(10).blocks[25].receipts[0].logs[0], removed: true };
  await expectExact(
    ledger(60),
    on("eth_getLogs", (_, answer) => [orphan, ...answer()]),
  );
});

describe("a request that is never answered", () => {
  test("is sent again", async () => {
    const fake = ledger(60);
    let lost = false;
    const gate = ([{ method, params }]) => {
      if (lost || method !== "eth_getLogs" || params[0].fromBlock !== "0x33") return;
      lost = true;
      return "never";
    };
    const chain = open([(await serve(fake, { gate })).url]);
    expect(await scanned(chain)).toEqual(transactionsOf(fake));
    expect(chain.health()[0].lastError).toMatch(/did not answer within/);
  });

  test("hands the head and the logs to the second provider", async () => {
    const fake = ledger(60);
    const first = await serve(fake);
    const chain = open([first.url, (await serve(fake)).url], { pollMs: 50 });
    chain.onHead(() => {});
    await scanned(chain);
    first.behaviour.gate = () => "never";
    await reaches(chain, fake.mine(30));
    expect(await scanned(chain)).toEqual(transactionsOf(fake));
    expect(chain.health().map(({ healthy }) => healthy)).toEqual([false, true]);
  });
});

test("a chain that grows with every request for logs is caught up with", async () => {
  const fake = ledger(100);
  const rpc = await serve(
    fake,
    on("eth_getLogs", (_, answer) => (fake.mine(2), answer())),
  );
  const watch = open([rpc.url], { reorgThreshold: 30 }).watch(sourcesOf(), { lean: true });
  const lags = [];
  for await (const { last } of watch.scan({ after: null, from: 1, to: null, cursor: null, signal })) {
    if (lags.push(fake.head.number - last.number) === 5) break;
  }
  expect(lags.at(-1)).toBeLessThan(10);
});

test("deployments at the head share one request for logs", async () => {
  const fake = ledger(0);
  const tokens = [1, 2, 3, 4].map(addressOf);
  const mine = () => fake.mineWith(1, (_, hash) => tokens.map((token) => fake.transfer(hash, token)));
  const rpc = await serve(mine());
  const chain = open([rpc.url]);
  const scanEach = async (after) => {
    for (const token of tokens) expect(await scanned(chain, { sources: sourcesOf([token]), after })).toHaveLength(1);
  };
  await scanEach(null);
  const [after, before] = [await chain.head(), rpc.counts.eth_getLogs];
  await reaches(chain, mine());
  await scanEach(after);
  expect(rpc.counts.eth_getLogs - before).toBe(1);
});
