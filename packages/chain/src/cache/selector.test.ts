import * as fc from "fast-check";
import { expect, test } from "vitest";
import { findGaps } from "./selector.ts";

const ADDRESSES = ["0xa", "0xb", "0xc"];
const KEYS = ["0x1", "0x2"];
const coverage = fc
  .record({
    addresses: fc.option(fc.subarray(ADDRESSES, { minLength: 1 })),
    keys: fc.subarray(KEYS, { minLength: 1 }),
    variant: fc.constantFrom("", "", "narrow"),
    from: fc.nat(15),
    length: fc.nat(10),
  })
  .map(({ length, ...rest }) => ({ ...rest, to: rest.from + length }));

const holds = ({ addresses, keys, from, to }, address, key, block) =>
  (!addresses || addresses.includes(address)) && keys.includes(key) && block >= from && block <= to;

test("the gaps and what is known cover all that is wanted, and nothing is asked for twice over", async () => {
  const covers = (wanted, known) => {
    const gaps = findGaps(wanted, known);
    const usable = [...gaps, ...known].filter(({ variant }) => variant === "" || variant === wanted.variant);
    for (const address of wanted.addresses ?? [...ADDRESSES, "0xunlisted"]) {
      for (const key of wanted.keys) {
        for (let block = wanted.from; block <= wanted.to; block++) {
          expect(usable.some((part) => holds(part, address, key, block))).toBe(true);
        }
      }
    }
    expect(findGaps(wanted, [...known, ...gaps])).toEqual([]);
  };
  await fc.assert(fc.property(coverage, fc.array(coverage, { maxLength: 6 }), covers), { seed: 1, numRuns: 300 });
});
