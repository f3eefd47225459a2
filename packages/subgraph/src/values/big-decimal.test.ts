import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  addDecimals,
  compareDecimals,
  divideDecimals,
  multiplyDecimals,
  normalizeDecimal,
  subtractDecimals,
} from "./big-decimal.ts";
import { formatDecimal, parseBigInt, parseDecimal, parseExactDecimal } from "./decimal-text.ts";
import { bitLength } from "./magnitude.ts";

const seeded = { seed: 34, numRuns: 1000 };
const integers = fc.oneof(
  fc.bigInt(-1000n, 1000n),
  fc.integer({ min: 1, max: 400 }).chain((bits) => fc.bigInt(-(2n ** BigInt(bits)), 2n ** BigInt(bits))),
  fc
    .tuple(fc.constantFrom(2n, 10n), fc.bigInt(0n, 1100n), fc.bigInt(-1n, 1n), fc.constantFrom(1n, -1n, 5n))
    .map(([base, power, offset, factor]) => base ** power * factor + offset),
);
const raw = fc.record({ digits: integers, exponent: fc.integer({ min: -60, max: 60 }) }, { noNullPrototype: true });
const decimals = raw.map(normalizeDecimal);
const divide = (x, y) => formatDecimal(divideDecimals(parseDecimal(x), parseDecimal(y)));

// A slow model that works on text, one digit at a time.
function modelNormalize({ digits, exponent }) {
  if (digits === 0n) return { digits, exponent: 0 };
  const magnitude = digits < 0n ? -digits : digits;
  let text = magnitude.toString();
  const length = digits < 0n ? Math.floor(magnitude.toString(2).length / 3.3219280949) : text.length;
  if (length > 34) {
    const kept = text.length - (length - 34);
    text = (BigInt(text.slice(0, kept)) + (digits > 0n && text[kept] >= "5" ? 1n : 0n)).toString();
    exponent += length - 34;
  }
  const trimmed = text.replace(/0+$/, "");
  return { digits: BigInt(trimmed) * (digits < 0n ? -1n : 1n), exponent: exponent + text.length - trimmed.length };
}

function modelDivide(x, y) {
  if (x.digits === 0n) return x;
  const [dividend, divisor] = [x.digits, y.digits].map((n) => (n < 0n ? -n : n));
  let rest = dividend;
  let exponent = x.exponent - y.exponent;
  for (; rest < divisor; exponent--) rest *= 10n;
  let quotient = rest / divisor;
  for (rest %= divisor; rest !== 0n && quotient.toString().length < 100; exponent--) {
    quotient = quotient * 10n + (rest * 10n) / divisor;
    rest = (rest * 10n) % divisor;
  }
  if ((rest * 10n) / divisor >= 5n) quotient++;
  return modelNormalize({ digits: x.digits * y.digits < 0n ? -quotient : quotient, exponent });
}

describe("rounding", () => {
  test("a positive value keeps 34 digits and rounds half up", () => {
    expect(divide("1", "3")).toBe(`0.${"3".repeat(34)}`);
    expect(divide("2", "3")).toBe(`0.${"6".repeat(33)}7`);
    expect(formatDecimal(parseDecimal("9".repeat(35)))).toBe(`1${"0".repeat(35)}`);
  });

  test("a negative value is truncated, often at 35 digits", () => {
    expect(divide("-1", "3")).toBe(`-0.${"3".repeat(35)}`);
    expect(divide("2", "-3")).toBe(`-0.${"6".repeat(35)}`);
  });

  test("normalising agrees with a digit-by-digit model", async () => {
    await fc.assert(
      fc.property(raw, (value) => void expect(normalizeDecimal(value)).toEqual(modelNormalize(value))),
      seeded,
    );
  });

  test("bitLength is the length of the magnitude in binary", async () => {
    await fc.assert(
      fc.property(integers, (n) => bitLength(n) === (n === 0n ? 0 : n.toString(2).replace("-", "").length)),
      seeded,
    );
  });
});

describe("arithmetic", () => {
  test("division agrees with long division", async () => {
    await fc.assert(
      fc.property(decimals, decimals, (x, y) => {
        fc.pre(y.digits !== 0n);
        expect(divideDecimals(x, y)).toEqual(modelDivide(x, y));
      }),
      seeded,
    );
  });

  test("short operands add, subtract, multiply and divide exactly", async () => {
    const short = fc
      .record({ digits: fc.bigInt(-(10n ** 12n), 10n ** 12n), exponent: fc.integer({ min: -9, max: 9 }) })
      .map(({ digits, exponent }) => normalizeDecimal({ digits, exponent }));
    await fc.assert(
      fc.property(short, short, (x, y) => {
        expect(subtractDecimals(addDecimals(x, y), y)).toEqual(x);
        expect(compareDecimals(x, y)).toBe(Math.sign(Number(subtractDecimals(x, y).digits)));
        if (y.digits !== 0n) expect(divideDecimals(multiplyDecimals(x, y), y)).toEqual(x);
      }),
      seeded,
    );
  });

  test("a zero divisor is refused", () => {
    expect(() => divide("1", "0.0")).toThrow(RangeError);
  });
});

describe("text", () => {
  test.each([
    ["1.50", "1.5"],
    ["-0.00", "0"],
    ["+.5", "0.5"],
    ["5.", "5"],
    ["1e3", "1000"],
    ["-12E-4", "-0.0012"],
    ["1_000e+1", "10000"],
  ])("%s reads as %s", (text, expected) => {
    expect(formatDecimal(parseDecimal(text))).toBe(expected);
  });

  test.each(["", " 1", ".", "e5", "1e", "1.2.3", "0x10", "NaN", "--1", "_1", "1e99999999999999999999"])(
    "%j is no decimal",
    (text) => expect(parseDecimal(text)).toBeNull(),
  );

  test("an integer has no point, prefix or blank", () => {
    expect(["1.0", "0x1", "", "-+1", "-1_0"].map(parseBigInt)).toEqual([null, null, null, null, -10n]);
  });

  test("formatting loses nothing", async () => {
    await fc.assert(
      fc.property(raw, (value) => compareDecimals(parseExactDecimal(formatDecimal(value)), value) === 0),
      seeded,
    );
  });
});
