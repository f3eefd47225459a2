import { addDecimals, divideDecimals, formatDecimal, multiplyDecimals } from "@sluice/subgraph";
import { normalizeDecimal, parseDecimal, subtractDecimals } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { decimal, integer, storeValue } from "../../../test/support/store-values.ts";
import { onEachEngine } from "./engines.ts";
import { hex, probeOn } from "./probe.ts";

const SEEDED = { seed: 7, numRuns: 300 };

onEachEngine((engine) => {
  const { run, evaluate } = probeOn(engine);

  test("every store value survives the trip through the guest", async () => {
    await fc.assert(
      fc.property(storeValue, (value) => void expect(evaluate("echo", value)).toEqual(value)),
      SEEDED,
    );
  });

  test("lists nest as deeply as graph-node lets them", () => {
    const nested = (depth) => (depth ? { kind: "List", value: [nested(depth - 1)] } : { kind: "Int", value: 7 });
    expect(evaluate("echo", nested(62))).toEqual(nested(62));
    expect(() => evaluate("echo", nested(63))).toThrow("recursion limit reached");
  });

  test("a BigInt reaches the guest in its shortest two's complement", async () => {
    const check = (value) => {
      let length = 1;
      while (BigInt.asIntN(length * 8, value) !== value) length++;
      const bigEndian = BigInt.asUintN(length * 8, value)
        .toString(16)
        .padStart(length * 2, "0");
      expect(run("int.bytes", value)).toBe(`0x${hex(bigEndian).reverse().toString("hex")}`);
    };
    await fc.assert(fc.property(integer, check), SEEDED);
  });

  test("BigInt arithmetic truncates towards zero and shifts in two's complement", async () => {
    const check = (a, b, bits) => {
      const results = ["plus", "minus", "times", "or", "and"].map((op) => run(`int.${op}`, a, b));
      expect(results).toEqual([a + b, a - b, a * b, a | b, a & b]);
      if (b) expect([run("int.div", a, b), run("int.mod", a, b)]).toEqual([a / b, a % b]);
      expect([run("int.leftShift", a, bits), run("int.rightShift", a, bits)]).toEqual([
        a << BigInt(bits),
        a >> BigInt(bits),
      ]);
      expect(run("text.int", run("int.toString", a))).toBe(a);
    };
    await fc.assert(fc.property(integer, integer, fc.nat(255), check), { ...SEEDED, numRuns: 100 });
  });

  test("BigDecimal operations are those of the value library, normalised again when stored", async () => {
    const operations = { plus: addDecimals, minus: subtractDecimals, times: multiplyDecimals, div: divideDecimals };
    const check = (a, b) => {
      fc.pre(b.digits !== 0n);
      for (const [op, apply] of Object.entries(operations)) {
        expect(run(`decimal.${op}`, a, b)).toEqual(normalizeDecimal(apply(a, b)));
      }
      expect(run("text.decimal", run("decimal.toString", a))).toEqual(a);
    };
    await fc.assert(fc.property(decimal, decimal, check), { ...SEEDED, numRuns: 100 });
  });

  test("a BigDecimal's text gives the same value however many others were parsed since", () => {
    for (let round = 0; round < 2; round++) {
      for (let whole = 1; whole < 600; whole += 2) {
        const expected = { digits: BigInt(whole) * 10n + 5n, exponent: -1 };
        expect([run("text.decimal", `${whole}.50`), run("text.decimal", `${whole}.50`)]).toEqual([expected, expected]);
      }
    }
  });

  test("thirds round as in graph-node, and powers of one third do not fail", () => {
    const third = run("int.divDecimal", 1n, parseDecimal("3"));
    expect(formatDecimal(run("int.divDecimal", 2n, parseDecimal("3")))).toBe(`0.${"6".repeat(33)}7`);
    let power = third;
    for (let step = 0; step < 300; step++) power = run("decimal.times", power, third);
    expect(`${power.digits}`).toMatch(/^2435\d{29,30}$/);
    expect(run("decimal.equals", { digits: 10n, exponent: -1 }, parseDecimal("1"))).toBe(true);
    expect(run("decimal.equals", third, power)).toBe(false);
  });

  test.each([
    ["int.pow", -3n, 5, -243n],
    ["int.pow", 0n, 0, 1n],
    ["int.toHex", -255n, null, "0xff"],
    ["int.toHex", 256n, null, "0x100"],
    ["int.toHex", 0n, null, "0x0"],
    ["int.toI32", 2n ** 31n, null, -(2 ** 31)],
    ["echo", "a\0b", null, "ab"],
    ["bytes.toString", hex("ff61"), null, "\ufffda"],
    ["bytes.toString", hex("efbbbf610000"), null, "\ufeffa"],
    ["bytes.toHex", hex(""), null, "0x"],
    ["bytes.middle", hex("00abcd00"), null, "0xabcd"],
    ["bytes.toBase58", hex("0000287fb4cd"), null, "11233QC4"],
    ["bytes.toBase58", Buffer.from("Hello World!"), null, "2NEpo7TZRRrLZSi2U"],
    ["bytes.toBase58", hex(""), null, ""],
    ["bytes.keccak", hex(""), null, "0xc5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470"],
    ["text.address", "Ab".repeat(20), null, `0x${"ab".repeat(20)}`],
    ["text.int", "+1_000", null, 1000n],
    ["text.decimal", "1.50E3", null, { digits: 15n, exponent: 2 }],
  ])("%s of %s", (op, a, b, expected) => expect(run(op, a, b)).toEqual(expected));

  test.each([
    ["int.div", 1n, 0n, "attempted to divide BigInt `1` by zero"],
    ["int.mod", 1n, 0n, "divisor of zero"],
    ["int.divDecimal", 1n, parseDecimal("0"), "attempted to divide BigDecimal `1` by zero"],
    ["int.plus", 2n ** 435_411n, 0n, "BigInt is too big, total bits 435413 (max 435412)"],
    ["int.pow", 2n ** 4000n, 255, "Gas limit exceeded"],
    ["text.int", "0x10", null, "string is not a BigInt: `0x10`"],
    ["text.int", "", null, "string is not a BigInt"],
    ["text.decimal", "1,5", null, "not a BigDecimal"],
    ["text.decimal", "1e6145", null, "exponent `6145` is outside"],
    ["text.address", "0x1234", null, "Failed to convert string to Address: '0x1234'"],
    ["text.firstUnit", "😀", null, "lone surrogate"],
    ["echo", { kind: "Timestamp", value: 2n ** 63n - 1n }, null, "Invalid timestamp"],
  ])("refusal %#: %s", (op, a, b, message) => {
    expect(() => run(op, a, b)).toThrow(
      expect.objectContaining({ kind: "deterministic", message: expect.stringContaining(message) }),
    );
  });
});
