import { expect, test } from "vitest";
import { hasWasmtime, onEachEngine } from "./engines.ts";
import { hex, probeOn } from "./probe.ts";

// prettier-ignore
const block = {
  hash: "0x01", parentHash: "0x02", unclesHash: "0x03", author: "0x04", stateRoot: "0x05", transactionsRoot: "0x06",
  receiptsRoot: "0x07", number: 128, gasUsed: "0x80", gasLimit: "0x7ff", timestamp: 2 ** 32, difficulty: "0x0",
  totalDifficulty: "0x00ffffffffffffffffff", size: null, baseFeePerGas: "0x7f",
};
const BLOCK = "0x01 0x02 0x03 0x04 0x05 0x06 0x07 128 128 2047 4294967296 0 4722366482869645213695 null 127";
// prettier-ignore
const transaction = {
  hash: "0x11", index: 3, from: "0x12", to: null, value: "0xde0b6b3a7640000", gasLimit: "0x5208", gasPrice: "0x1",
  input: "0xa9059cbb", nonce: "0x2",
};
const TRANSACTION = "0x11 3 0x12 null 1000000000000000000 21000 1 0xa9059cbb 2";
const params = [
  { name: "to", value: { kind: "Address", value: "0x21" } },
  { name: "pair", value: { kind: "Tuple", value: [{ kind: "Int", value: -1n }] } },
];
const event = { address: "0x31", logIndex: 5, block, transaction, params, receipt: null };

const describeEvent = (probe, changes = {}) =>
  probe
    .invoke("describeEvent", { kind: "ethereum/event", event: { ...event, ...changes } })
    .value.map(({ value }) => value);

onEachEngine((engine) => {
  const probe = probeOn(engine);

  test("an event has its block, transaction and parameters", () => {
    expect(describeEvent(probe)).toEqual([
      "0x31",
      "5",
      "5",
      BLOCK,
      TRANSACTION,
      "to=0:0x21 pair=9:[3:-1]",
      "no receipt",
    ]);
  });

  test("an event can have its receipt", () => {
    const logs = [{ address: "0x41", topics: ["0x42", "0x43"], data: "0x44", logIndex: 5, transactionIndex: 3 }];
    // prettier-ignore
    const receipt = {
      transactionHash: "0x11", transactionIndex: 3, blockHash: "0x01", blockNumber: 128, cumulativeGasUsed: "0x20",
      gasUsed: "0x10", contractAddress: null, logs, status: "0x1", root: null, logsBloom: "0x45",
    };
    expect(describeEvent(probe, { receipt }).at(-1)).toBe(
      "0x11 3 0x01 128 32 16 null (0x41 0x42+0x43 0x44 0x01 0x8000 0x11 3 5 false) 1 0x45",
    );
  });

  test("a call, a block and a file reach their handlers", () => {
    const call = { to: "0x51", from: "0x52", block, transaction, inputs: params.slice(0, 1), outputs: [] };
    const { value } = probe.invoke("describeCall", { kind: "ethereum/call", call });
    expect(value.map((item) => item.value)).toEqual(["0x51", "0x52", BLOCK, TRANSACTION, "to=0:0x21", ""]);
    expect(probe.invoke("describeBlock", { kind: "ethereum/block", block }).value).toBe(BLOCK);
    expect(probe.invoke("describeFile", { kind: "file", content: hex("00ff") }).value).toBe("0x00ff");
  });

  test("a repeated block and transaction are as new, and cost the same gas", () => {
    const input = `0x${"ab".repeat(30_000)}`;
    const large = { transaction: { ...transaction, input } };
    const steps = [{}, {}, { block: { ...block, number: 129 } }, {}, large, large, {}];
    const fresh = (changes) => {
      const other = probeOn("v8");
      return [describeEvent(other, changes), other.gasUsed()];
    };
    for (const changes of steps) expect([describeEvent(probe, changes), probe.gasUsed()]).toEqual(fresh(changes));
  });

  test("globals, the heap and the memory's size start afresh for each handler", () => {
    expect([probe.run("count"), probe.run("count")]).toEqual([2, 2]);
    const small = probe.run("allocate", 10);
    for (const bytes of [300_000, 20_000_000]) {
      expect(probe.run("allocate", bytes)).toBeGreaterThan(bytes + bytes / 65_536);
      expect(probe.run("allocate", 10)).toBe(small);
    }
  });
});

test.skipIf(!hasWasmtime)("v8 and wasmtime run out of gas after the same number of writes", () => {
  const writes = (engine) => {
    let count = 0;
    const probe = probeOn(engine, { limits: { gas: 3e11 } });
    expect(() => probe.run("text.setForever", "id", null, { set: () => count++ })).toThrow("Gas limit exceeded");
    return [count, probe.gasUsed()];
  };
  expect(writes("wasmtime")).toEqual(writes("v8"));
  expect(writes("v8")[0]).toBeGreaterThan(1000);
});
