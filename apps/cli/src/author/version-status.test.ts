import { expect, test } from "vitest";
import { judge, progressLine } from "./version-status.ts";

const SYNCED = {
  state: "synced",
  cause: null,
  head: 100,
  chainHead: 100,
  lagBlocks: 0,
  failure: null,
  nonFatalErrors: [],
};
const at = (number) => ({ message: "it aborted", handler: "handleSwap", block: { number }, backtrace: [] });

test.each([
  ["at the head", {}, {}, "reached"],
  ["synced, but short of the head that the wait began with", { head: 95, lagBlocks: 5 }, {}, "waiting"],
  ["past that head on a chain that has moved on", { head: 104, chainHead: 106, lagBlocks: 2 }, {}, "reached"],
  ["stalled", { state: "stalled", head: 5, lagBlocks: 95 }, {}, "waiting"],
  ["paused", { state: "paused", cause: "It was paused", head: 5, lagBlocks: 95 }, {}, "It is paused. It was paused"],
  ["failed", { state: "failed", failure: at(7) }, {}, "handleSwap, block 7: it aborted"],
  ["failed after the wanted block", { state: "failed", head: 7, failure: at(7) }, { block: 6 }, "reached"],
  ["with a skipped handler", { state: "unhealthy", nonFatalErrors: [at(7)] }, {}, "--allow-errors"],
  ["with an allowed one", { state: "unhealthy", nonFatalErrors: [at(7)] }, { allowErrors: true }, "reached"],
  ["short of the wanted block", {}, { block: 101 }, "waiting"],
  ["ended before the wanted block", { head: 50 }, { block: 60 }, "ends at block 50"],
])("a version that is %s", (_, facts, goal, expected) => {
  const verdict = judge({ ...SYNCED, ...facts }, goal, 100);
  expect(verdict.message ?? verdict.kind).toContain(expected);
});

test("progress gives the time left", () => {
  const status = { ...SYNCED, state: "syncing", head: 25, progress: 0.25, secondsRemaining: 600 };
  expect(progressLine(status)).toBe("syncing, block 25 of 100, 25%, 10 min left");
});
