import * as fc from "fast-check";
import { expect, test } from "vitest";
import { blockFromText, blockToText } from "./block-text.ts";

const record = (fields) => fc.record(fields, { noNullPrototype: true });
const few = (item) => fc.array(item, { maxLength: 4 });
const hex = fc.stringMatching(/^0x[0-9a-f]{0,70}$/);
const count = fc.nat();
const log = record({ address: hex, topics: few(hex), data: hex, logIndex: count, transactionIndex: count });
const lean = { hash: hex, index: count };
const amounts = { value: hex, gasLimit: hex, gasPrice: hex, nonce: hex };
const activity = record({
  transaction: fc.oneof(record(lean), record({ ...lean, ...amounts, from: hex, to: fc.option(hex), input: hex })),
  logs: few(log),
  calls: few(record({ from: hex, address: hex, input: hex, output: hex, path: few(count) })),
  receipt: fc.oneof(fc.constantFrom(null, "absent"), record({ status: fc.option(hex), logs: few(log) })),
});
const data = record({ block: record({ number: count, hash: hex, timestamp: count }), activity: few(activity) });

test("a block is one line, from which it is read again whole", async () => {
  const survives = (block) => {
    const text = blockToText(block);
    expect(text).not.toContain("\n");
    expect(blockFromText(text).data).toStrictEqual(block);
  };
  await fc.assert(fc.property(data, survives), { seed: 1, numRuns: 300 });
});

test("a line that the cache holds keeps its meaning", () => {
  const block = { number: 7, hash: "0xb1", timestamp: 9 };
  const line = `${JSON.stringify(block)} 0xa1 2 0xf1  0x1 0x2 0x3 0xdd 0x4 "absent"  1 0xc1 0x 5 2 1 0xe1`;
  const transaction = { hash: "0xa1", index: 2, from: "0xf1", to: null, input: "0xdd" };
  const paid = { value: "0x1", gasLimit: "0x2", gasPrice: "0x3", nonce: "0x4" };
  const logs = [{ address: "0xc1", data: "0x", logIndex: 5, transactionIndex: 2, topics: ["0xe1"] }];
  expect(blockFromText(line)).toEqual({
    header: { number: 7, hash: "0xb1", parentHash: "0x", time: 9_000_000 },
    data: { block, activity: [{ transaction: { ...transaction, ...paid }, logs, calls: [], receipt: "absent" }] },
  });
});
