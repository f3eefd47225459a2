import * as fc from "fast-check";
import { expect, test } from "vitest";
import { numericBytes, putNumeric } from "./numeric.ts";

/** The number of a binary numeric, times 10^`places`. */
function read(view, places) {
  const [count, weight] = [view.getUint16(0), view.getInt16(2)];
  const digits = Array.from({ length: count }, (_, index) => view.getUint16(8 + 2 * index));
  expect(digits.every((digit) => digit < 10_000)).toBe(true);
  const whole = digits.reduce((sum, digit) => sum * 10_000n + BigInt(digit), 0n);
  return (view.getUint16(4) ? -whole : whole) * 10n ** BigInt(places + 4 * (weight - count + 1));
}

test("a numeric has the value of its integer and exponent, at every length", async () => {
  const byte = fc.oneof(fc.constantFrom(0, 0x7f, 0x80, 0xff), fc.nat(255));
  const bytes = fc.oneof(
    fc.array(byte, { minLength: 1, maxLength: 70, size: "max" }),
    fc.tuple(byte, fc.nat(66), byte).map(([low, count, top]) => [...Array(count).fill(low), top]),
  );
  const agrees = (integer, exponent) => {
    const cells = new DataView(Uint8Array.from([1, ...integer, 1]).buffer);
    const view = new DataView(new ArrayBuffer(numericBytes(integer.length)));
    const length = putNumeric(view, 0, cells, 1, 1 + integer.length, exponent);
    const unsigned = integer.reduceRight((sum, next) => sum * 256n + BigInt(next), 0n);
    expect(read(view, 50)).toBe(BigInt.asIntN(8 * integer.length, unsigned) * 10n ** BigInt(50 + exponent));
    expect([length, view.getUint16(6)]).toEqual([8 + 2 * view.getUint16(0), Math.max(0, -exponent)]);
  };
  await fc.assert(fc.property(bytes, fc.integer({ min: -40, max: 40 }), agrees), { seed: 1, numRuns: 3000 });
});
