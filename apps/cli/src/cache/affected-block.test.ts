import { expect, test } from "vitest";
import { firstAffectedBlock } from "./affected-block.ts";

const source = (changes = {}) => ({
  ...{ kind: "ethereum", address: "0xaa", startBlock: 10, endBlock: null },
  ...{ eventHandlers: [{ topic0: "0x01" }], callHandlers: [], blockHandlers: [], ...changes },
});
const DIFFERENCES = [
  { block: 5, address: "0xaa", topic: "0x01" },
  { block: 20, address: "0xaa", topic: null },
  { block: 30, address: "0xbb", topic: "0x01" },
  { block: 40, address: "0xaa", topic: "0x02" },
  { block: 50, address: "0xaa", topic: "0x01" },
];

test.each([
  ["its own contract's event", [source()], [], 100, 50],
  ["nothing that it has yet to reach", [source()], [], 49, null],
  ["nothing after its end", [source({ endBlock: 49 })], [], 100, null],
  ["any contract's event, through a template", [source()], [source({ address: null, startBlock: 0 })], 100, 30],
  ["a call, through a call handler", [source({ callHandlers: [{}] })], [], 100, 20],
])("a deployment is affected by %s", (_, dataSources, templates, head, block) => {
  expect(firstAffectedBlock({ dataSources, templates }, head, DIFFERENCES)).toBe(block);
});
