import { expect, test } from "vitest";
import { EvmFilter } from "../data/evm-filter.ts";
import { UnclaimedLogs } from "./unclaimed-logs.ts";

const definition = { kind: "ethereum", eventHandlers: [], callHandlers: [], blockHandlers: [] };
const source = (address) => ({ definition, address, startBlock: 0 });
const log = (address, data = "0x") => ({ address, data });
const BY_TOPIC = { addresses: null, keys: ["0x01", "0x02"], variant: "", from: 100, to: 199 };
const WANTED = { addresses: ["0xb"], keys: ["0x01"], variant: "", from: 150, to: 300 };

function keeping(coverage, logs = [log("0xa"), log("0xb"), log("0xc")]) {
  const filter = new EvmFilter([source("0xa")]);
  const unclaimed = new UnclaimedLogs(filter);
  unclaimed.keep(coverage, logs);
  filter.add([source("0xb")]);
  return unclaimed;
}

test("a contract that was added later gets its logs, as far as the kept answer goes", () => {
  expect(keeping(BY_TOPIC).find(WANTED)).toEqual({ items: [log("0xb"), log("0xc")], to: 199 });
});

test.each([
  ["a contract that the watch had", { addresses: ["0xb", "0xa"] }],
  ["every contract", { addresses: null }],
  ["another topic", { keys: ["0x01", "0x03"] }],
  ["an earlier start", { from: 99 }],
  ["a later start", { from: 200 }],
])("nothing is given for %s", (_, change) => {
  expect(keeping(BY_TOPIC).find({ ...WANTED, ...change })).toBeNull();
});

test.each([
  ["listed addresses", { addresses: ["0xa"] }],
  ["restricted topics", { variant: '[["0x05"]]' }],
])("an answer for %s does not hold all of a new contract's logs", (_, change) => {
  expect(keeping({ ...BY_TOPIC, ...change }).find(WANTED)).toBeNull();
});

test("an answer is dropped when it is passed, and not kept when it is too large", () => {
  const unclaimed = keeping(BY_TOPIC);
  unclaimed.forgetBefore(199);
  expect(unclaimed.find(WANTED)).not.toBeNull();
  unclaimed.forgetBefore(200);
  expect(unclaimed.find(WANTED)).toBeNull();
  expect(keeping(BY_TOPIC, [log("0xb", "0".repeat(17 * 2 ** 20))]).find(WANTED)).toBeNull();
});
