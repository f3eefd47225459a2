import * as fc from "fast-check";
import { expect, test } from "vitest";
import { isHex } from "./bytes.ts";

test("a text of any length is hex only if no character of it is a near miss", async () => {
  const digits = fc.stringMatching(/^[0-9a-f]{0,300}$/, { size: "max" });
  const stray = fc.constantFrom("", "/", ":", "`", "g", "A", "F", "x", "\0", "\u00b0", "\u0130", "\u0161", "\ud83d");
  const agrees = (good, character, place) => {
    const at = place % (good.length + 2);
    const text = character ? `0x${good}`.slice(0, at) + character + `0x${good}`.slice(at + 1) : `0x${good}`;
    expect(isHex(text)).toBe(/^0x[0-9a-f]*$/.test(text));
  };
  await fc.assert(fc.property(digits, stray, fc.nat(), agrees), { seed: 1, numRuns: 3000 });
});
