import { describe, expect, test, vi } from "vitest";
import { digest, FakeChain } from "../../../test/support/fake-chain.ts";
import { RpcError } from "../../../test/support/rpc-server.ts";
import { balanceOf, ledger, on, open, scanned, serve, signal, store, transactionsOf } from "./open-chain.ts";

test.each([
  [-32005, "query returned more than 10000 results"],
  [-32602, "range 1000000 exceeds limit of 10000"],
  [-32000, "Log response size exceeded. this block range should work: [0x1, 0x8]"],
  [-32614, "eth_getLogs is limited to a 10,000 range"],
  [-32602, "invalid params"],
  [1, "words that no provider has used yet"],
])("a range that is refused with %i, %s shrinks without a gap or a repeat", async (code, message) => {
  const fake = ledger(80);
  const capped = ([{ fromBlock, toBlock }], answer) => {
    if (toBlock - fromBlock >= 20) throw new RpcError(code, message);
    return answer();
  };
  expect(await scanned(open([(await serve(fake, on("eth_getLogs", capped))).url]))).toEqual(transactionsOf(fake));
});

describe("with several providers", () => {
  const stranger = () => ledger(20).reorg(15).mine(40);
  const FAULTS = {
    "is down": () => serve(ledger(60), { failEvery: 1 }),
    lags: () => serve(ledger(30)),
    "gives logs of another fork": async () => {
      const logs = stranger().blocks.flatMap(({ receipts }) => receipts.flatMap((receipt) => receipt.logs));
      const inRange = ([{ fromBlock, toBlock }]) =>
        logs.filter(({ blockNumber }) => +blockNumber >= +fromBlock && +blockNumber <= +toBlock);
      return serve(
        ledger(60),
        on("eth_getLogs", (params, answer) => (params[0].blockHash ? answer() : inRange(params))),
      );
    },
    "gives logs of another block than was asked for": () =>
      serve(
        ledger(60),
        on("eth_getLogs", (_, answer) => answer().map((log) => ({ ...log, blockNumber: "0xfff" }))),
      ),
    "gives a malformed block": () =>
      serve(
        ledger(60),
        on("eth_getBlockByNumber", ([, full], answer) => (full ? { ...answer(), miner: "0x12" } : answer())),
      ),
  };

  test.each(Object.keys(FAULTS))("a first one that %s corrupts neither the data nor the cache", async (fault) => {
    const fake = ledger(60);
    const good = await serve(fake);
    const chain = open([(await FAULTS[fault]()).url, good.url]);
    expect(await scanned(chain)).toEqual(transactionsOf(fake));
    expect(await scanned(open([good.url], { network: chain.network }))).toEqual(transactionsOf(fake));
  });

  test("a standby on a longer fork is not followed, even when the leader cannot answer", async () => {
    const fake = ledger(50);
    let refusals = 3;
    const shy = on("eth_getLogs", (_, answer) => {
      if (refusals-- > 0) throw new RpcError(-32000, "busy");
      return answer();
    });
    expect(await scanned(open([(await serve(fake, shy)).url, (await serve(stranger())).url]))).toEqual(
      transactionsOf(fake),
    );
  });

  test("calls go to an archive node", async () => {
    const fake = ledger(3);
    const [full, archive] = [await serve(fake), await serve(fake)];
    await open([`full:${full.url}`, `archive:${archive.url}`]).read([balanceOf(fake)], signal);
    expect([full.counts.eth_call, archive.counts.eth_call]).toEqual([undefined, 1]);
  });
});

test("a provider of another chain than the network's is refused", async () => {
  const first = open([(await serve(new FakeChain(1))).url]);
  await first.head();
  const other = open([(await serve(new FakeChain(2))).url], { network: first.network });
  await expect(other.head()).rejects.toThrow(/was first seen as chain 1 with genesis/);
});

test("cached blocks that have left the chain are not used", async () => {
  const fake = ledger(60);
  const chain = open([(await serve(fake)).url]);
  await scanned(chain);
  fake.reorg(40);
  await vi.waitFor(async () => expect(await chain.head()).toMatchObject(fake.head));
  expect(await scanned(chain)).toEqual(transactionsOf(fake));
});

describe("a contract call", () => {
  const answerTo = async (reply) => {
    const fake = ledger(1);
    return (await open([(await serve(fake, on("eth_call", reply))).url]).read([balanceOf(fake)], signal))[0];
  };

  test.each([
    [3, "execution reverted: no", undefined],
    [-32000, "invalid opcode: INVALID", undefined],
    [-32015, "VM execution error.", "revert"],
    [-32015, "error", "Bad instruction fd"],
    [-32015, "error", "Reverted 0x"],
  ])("that is answered with %i, %s, %s has reverted", async (code, message, data) => {
    const refuse = () => {
      throw new RpcError(code, message, data);
    };
    expect(await answerTo(refuse)).toBeNull();
  });

  test("that the provider fails is an error, which holds nothing of its URL", async () => {
    const fake = ledger(1);
    const echo = () => {
      throw new RpcError(3, `key s3cr3t-key is over quota at ${url}`);
    };
    const url = `${(await serve(fake, on("eth_call", echo))).url}/v3/s3cr3t-key`;
    const chain = open([url]);
    const [answer] = await chain.read([balanceOf(fake)], signal);
    expect(answer.message).toContain("over quota");
    expect(answer.message + JSON.stringify(chain.health())).not.toMatch(/s3cr3t|127\.0\.0\.1/);
  });

  test("is cached, unless its answer was empty", async () => {
    const fake = ledger(1);
    const answers = ["0x", digest("value")];
    const rpc = await serve(
      fake,
      on("eth_call", () => answers.shift()),
    );
    const read = async () => {
      const chain = open([rpc.url], { network: "cached-calls" });
      const [answer] = await chain.read([balanceOf(fake)], signal);
      await chain.close();
      return answer;
    };
    expect([await read(), await read(), await read()]).toEqual(["0x", digest("value"), digest("value")]);
    expect(rpc.counts.eth_call).toBe(2);
  });
});

test("over a WebSocket, a new head arrives without a poll", async () => {
  const fake = ledger(3);
  const chain = open([(await serve(fake)).wsUrl], { pollMs: 600_000 });
  const heads = [];
  chain.onHead(({ number }) => heads.push(number));
  await vi.waitFor(() => expect(fake.listenerCount("head")).toBe(1), 30_000);
  fake.mine(1);
  await vi.waitFor(() => expect(heads).toEqual([3, 4]), 30_000);
});

test("a subscription that goes silent is noticed by a poll", async () => {
  const fake = ledger(3);
  const chain = open([(await serve(fake)).wsUrl], { pollMs: undefined });
  const heads = [];
  chain.onHead(({ number }) => heads.push(number));
  await vi.waitFor(() => expect(fake.listenerCount("head")).toBe(1), 30_000);
  fake.mine(1);
  await vi.waitFor(() => expect(heads).toEqual([3, 4]), 30_000);
  fake.removeAllListeners("head").mine(1);
  await vi.waitFor(() => expect(heads).toEqual([3, 4, 5]), 30_000);
});

test("ENS names are found by their hash once they are loaded", async () => {
  const eth = "0x4f5b812789fc606be1b3b16908db13fc7a9adf7ca72641f84d75b47069d3d7f0";
  await expect(store.ensName(eth)).rejects.toThrow("no ENS names have been loaded");
  expect(await store.loadEnsNames(["eth", "eth", "other"])).toBe(2);
  expect([await store.ensName(eth), await store.ensName(digest("x"))]).toEqual(["eth", null]);
});
