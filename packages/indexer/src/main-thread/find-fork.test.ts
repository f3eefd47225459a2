import * as fc from "fast-check";
import { expect, test } from "vitest";
import { findFork } from "./find-fork.ts";

test("the fork is the last processed block that the chain still has", async () => {
  const processed = fc
    .uniqueArray(fc.nat(3000), { minLength: 1, maxLength: 200 })
    .map((all) => all.sort((a, b) => a - b));
  const finds = async (numbers, firstReplaced) => {
    let asked = 0;
    const chain = { header: async (number) => (asked++, { hash: number < firstReplaced ? "kept" : "other" }) };
    const blocks = numbers.map((number) => ({ number, hash: "kept" }));
    const writer = { blockAtOrBefore: async (height) => blocks.findLast(({ number }) => number <= height) ?? null };
    expect(await findFork(chain, writer, numbers.at(-1))).toEqual(await writer.blockAtOrBefore(firstReplaced - 1));
    expect(asked).toBeLessThan(30);
  };
  await fc.assert(fc.asyncProperty(processed, fc.nat(3000), finds), { seed: 1, numRuns: 300 });
});
