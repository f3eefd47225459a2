import { expect, test } from "vitest";
import { isFiring, memoryAfterEdit } from "./edit-memory.ts";
import { CONDITION, MEMORY } from "./shapes.ts";

const health = (...states) => CONDITION.parse({ kind: "health", subgraph: "token", states });
const rows = { subgraph: "token", entity: "Sent", key: "id" };
const unmatched = (changes) =>
  CONDITION.parse({ kind: "unmatched", ...rows, counterpart: rows, withinSeconds: 60, ...changes });

test.each([
  ["a health alert that still names the state", { firing: true }, health("failed"), health("failed", "behind"), true],
  ["a health alert that no longer does", { firing: true }, health("failed"), health("behind"), false],
  ["an unmatched alert with a new deadline", { open: [{}] }, unmatched({}), unmatched({ withinSeconds: 9 }), true],
  ["an unmatched alert with a new key", { open: [{}] }, unmatched({}), unmatched({ key: "nonce" }), false],
])("after an edit of %s", (_, memory, before, after, firing) => {
  expect(isFiring(memoryAfterEdit(MEMORY.parse(memory), before, after, "failed"))).toBe(firing);
});
