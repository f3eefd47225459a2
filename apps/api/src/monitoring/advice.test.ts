import { sumTimings } from "@sluice/platform";
import { parseSchema } from "@sluice/subgraph";
import { expect, test } from "vitest";
import { adviceFor } from "./advice.ts";

test.each([
  ["0.0.4", ["proof"]],
  ["0.0.6", []],
])("with specVersion %s, time spent on the proof is not blamed on a handler", (specVersion, topics) => {
  const timings = { ...sumTimings(), proofMs: 9000, handlers: { "Pool.handleSwap": { count: 500, ms: 3000 } } };
  const schema = parseSchema("type Pool @entity { id: ID! }");
  const advice = adviceFor({ schema, specVersion, timings, tables: [], entityCount: 0, keepsAllHistory: true });
  expect(advice.map(({ topic }) => topic)).toEqual(topics);
});
