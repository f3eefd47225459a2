import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Habits } from "./habits.ts";
import { fillPattern, findPattern } from "./patterns.ts";

const [TOKEN, OWNER, OTHER] = ["aa", "bb", "cc"].map((byte) => byte.repeat(20));

test.each([
  [`0x${TOKEN}${OWNER}`, `0x${TOKEN}${OTHER}`],
  [`0x${OWNER}-7`, `0x${OTHER}-12`],
  [`0x70a08231${OWNER.padStart(64, "0")}`, `0x70a08231${OTHER.padStart(64, "0")}`],
  ["day-177", "day-177"],
])("the pattern of %s carries over to another trigger", (seen, predicted) => {
  expect(fillPattern(findPattern(seen, [TOKEN, OWNER, "", "7"]), [TOKEN, OTHER, "", "12"])).toBe(predicted);
});

test("a pattern gives back its own target", async () => {
  const text = fc.oneof(fc.constantFrom(TOKEN, OWNER, "-", ""), fc.string({ maxLength: 3 }));
  const roundTrip = (parts, texts) =>
    expect(fillPattern(findPattern(parts.join(""), texts), texts)).toBe(parts.join(""));
  await fc.assert(
    fc.property(fc.array(text), fc.array(text), (parts, texts) => void roundTrip(parts, texts)),
    { seed: 1 },
  );
});

test("a habit is trusted once most runs have it, and no longer when they do not", () => {
  const habits = new Habits({ hits: 8, share: 0.9 }, String);
  const trusted = () => habits.trusted().map(({ pattern }) => pattern[0]);
  for (let run = 0; run < 20; run++) {
    habits.observe([
      ["call", ["always"]],
      ["call", [run % 2 ? "odd" : "even"]],
    ]);
    expect(trusted()).toEqual(run < 7 ? [] : ["always"]);
  }
  for (let run = 0; run < 3; run++) habits.observe([]);
  expect(trusted()).toEqual([]);
});
