import * as fc from "fast-check";
import { expect, test } from "vitest";
import { addressOf, digest, FakeChain } from "../../../../../test/support/fake-chain.ts";
import { encodeBlock, encodeTransactions } from "../../../../../test/support/firehose-blocks.ts";
import { parseBlock, parseReceipt, parseTransaction } from "../client/parse-rpc.ts";
import { parseFirehoseBlock } from "./firehose-block.ts";

const sample = () => new FakeChain().block({ logs: [{ address: addressOf(1), topics: [digest("a")] }] }).blocks[1];
const decoded = (block, extended = false) =>
  parseFirehoseBlock(encodeBlock(block.header, encodeTransactions(block, extended), extended));
const quantity = (bits) => fc.bigInt(0n, 2n ** bits - 1n).map((value) => `0x${value.toString(16)}`);

test("amounts of any size are those that JSON-RPC gives", async () => {
  const agrees = fc.property(quantity(256n), quantity(64n), fc.boolean(), (large, small, extended) => {
    const block = sample();
    Object.assign(block.header, { difficulty: large, gasLimit: small });
    const transaction = Object.assign(block.transactions[0], { value: large, nonce: small, gas: small });
    const read = decoded(block, extended);
    expect(read.header).toEqual(parseBlock(block.header));
    expect(read.transaction(transaction.hash)).toEqual(parseTransaction(transaction, block.header.baseFeePerGas));
    expect(read.receipt(transaction.hash)).toEqual(parseReceipt(block.receipts[0]));
  });
  await fc.assert(agrees, { seed: 1 });
});

test("a block from before Byzantium has a root and no base fee, and a later one may have a fee of zero", () => {
  const block = sample();
  delete block.header.baseFeePerGas;
  Object.assign(block.receipts[0], { status: undefined, root: digest("state") });
  const old = decoded(block);
  expect([old.header.baseFeePerGas, old.receipt(block.transactions[0].hash)]).toEqual([
    null,
    parseReceipt(block.receipts[0]),
  ]);
  block.header.withdrawalsRoot = digest("withdrawals");
  expect(decoded(block).header.baseFeePerGas).toBe("0x0");
});

test("a delegated call comes from the contract that delegates, whichever caller the server names", () => {
  const [sender, proxy, library, next] = [1, 2, 3, 4].map(addressOf);
  const block = sample();
  const call = (traceAddress, callType, to, more?) => ({
    transactionHash: block.transactions[0].hash,
    traceAddress,
    action: { callType, from: sender, to, input: "0x12345678" },
    ...more,
  });
  block.traces = [
    call([], "call", proxy),
    call([0], "call", next, { error: "Reverted" }),
    call([1], "delegatecall", library),
    call([1, 0], "delegatecall", next),
  ];
  expect(decoded(block, true).calls()).toMatchObject([
    { from: sender, address: proxy, path: [] },
    { from: proxy, address: library, path: [1] },
    { from: proxy, address: next, path: [1, 0] },
  ]);
});
