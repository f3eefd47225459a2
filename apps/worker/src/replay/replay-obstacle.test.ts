import { expect, test } from "vitest";
import { replayObstacle } from "./replay-obstacle.ts";

const STATE = { status: "active", head: { number: 50 }, fatalError: null, startBlock: 10, earliestBlock: 10 };

test.each([
  [{}, 10, null],
  [{}, 50, null],
  [{}, 9, "starts at block 10"],
  [{}, 51, "its head is 50"],
  [{ fatalError: { block: { number: 70 } } }, 70, null],
  [{ earliestBlock: 30 }, 30, "the first block that can run is 31"],
  [{ earliestBlock: 30 }, 31, null],
  [{ graftBlock: 20 }, 20, "graft base"],
  [{ status: "copying" }, null, "not begun"],
])("with %o, block %s gives %s", (facts, block, expected) => {
  const obstacle = replayObstacle({ graftBlock: null, ...STATE, ...facts }, block);
  expect(obstacle).toEqual(expected && expect.stringContaining(expected));
});
