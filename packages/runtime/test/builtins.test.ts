// The built-in functions must be the host's in all that a mapping can tell: result, memory, failure and gas.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { writeBytes } from "../src/heap/bytes.ts";
import { writeBigDecimal, writeBigInt } from "../src/heap/numbers.ts";
import { writeString } from "../src/heap/strings.ts";
import { HOST_FUNCTIONS } from "../src/host/host-functions.ts";
import { onEachEngine } from "./engines.ts";
import { BUMP_ALLOCATOR, leaveRoom, outcomesOf } from "./outcomes.ts";
import { mappingWith } from "./wat.ts";

const sign = fc.constantFrom(1n, -1n);
const power = (bases, most) =>
  fc.tuple(fc.constantFrom(...bases), fc.nat(most)).map(([base, exponent]) => base ** BigInt(exponent));
const digitsOf = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`), { size: "max" }).map(BigInt);
// Limbs of all ones or none, and powers of 2, 5 and 10, are where carries, guesses and exact quotients go wrong.
const limbs = fc
  .array(fc.constantFrom("00000000", "00000001", "7fffffff", "80000000", "fffffffe", "ffffffff"), { minLength: 1 })
  .map((words) => BigInt(`0x${words.join("")}`));
const magnitude = fc.oneof(
  { weight: 3, arbitrary: digitsOf(38) },
  digitsOf(3),
  digitsOf(170),
  limbs,
  power([2n, 5n], 115),
  fc.tuple(power([2n, 10n], 60), fc.bigInt(-5n, 5n)).map(([round, near]) => round + near),
  // Around the 34 digits of a decimal, and halfway between two that it can round to.
  fc.tuple(fc.constantFrom(10n ** 34n, 0x1ed09n << 96n), fc.bigInt(-2n, 2n)).map(([limit, near]) => limit + near),
  fc
    .tuple(fc.bigInt(10n ** 33n, 10n ** 34n - 1n), power([10n], 30), fc.bigInt(-1n, 1n))
    .map(([kept, zeros, near]) => (10n * kept + 5n) * zeros + near),
  fc.tuple(digitsOf(20), power([10n], 40)).map(([digits, zeros]) => digits * zeros),
);
const integer = fc.tuple(sign, magnitude).map(([a, b]) => a * b);
const exponent = fc.oneof(
  { weight: 8, arbitrary: fc.integer({ min: -60, max: 20 }) },
  fc.integer({ min: -200, max: 200 }),
  fc.constantFrom(-6144, -6143, 6140, 6144, 6145),
);

// An operand is a function that writes it.
const operand = (values, write) => values.map((value) => Object.assign((heap) => write(heap, value), { value }));
const padded = fc.tuple(fc.uint8Array({ maxLength: 70, size: "max" }), fc.constantFrom(0, 255), fc.nat(3));
const BYTES = operand(padded, (heap, [bytes, pad, count]) => writeBytes(heap, [...bytes, ...Array(count).fill(pad)]));
const INTEGER = fc.oneof({ weight: 6, arbitrary: operand(integer, writeBigInt) }, BYTES);
const BASE = operand(
  fc.oneof({ weight: 4, arbitrary: fc.bigInt(-20n, 20n) }, fc.bigInt(-(2n ** 33n), 2n ** 33n)),
  writeBigInt,
);
const POWER = operand(fc.oneof(fc.nat(40), fc.integer({ min: -1, max: 256 })), (_, value) => value);
const DECIMAL = operand(fc.record({ digits: integer, exponent }), writeBigDecimal);
const matching = (...patterns) =>
  operand(fc.oneof(...patterns.map((pattern) => fc.stringMatching(pattern, { size: "medium" }))), writeString);
const NUMBER_TEXT = matching(/^-?[0-9]{1,60}(\.[0-9]{0,60})?$/, /^-?[0-9]{100,160}$/, /^[-+._e019\0]{0,5}$/);

const OPERANDS = {
  ...Object.fromEntries(
    ["plus", "minus", "times", "dividedBy", "mod"].map((op) => [`bigInt.${op}`, [INTEGER, INTEGER]]),
  ),
  ...Object.fromEntries(
    ["plus", "minus", "times", "dividedBy", "equals"].map((op) => [`bigDecimal.${op}`, [DECIMAL, DECIMAL]]),
  ),
  "bigInt.pow": [BASE, POWER],
  "bigInt.dividedByDecimal": [INTEGER, DECIMAL],
  "bigInt.fromString": [NUMBER_TEXT],
  "bigDecimal.fromString": [NUMBER_TEXT],
  "typeConversion.bigIntToString": [INTEGER],
  "typeConversion.bytesToHex": [BYTES],
  "typeConversion.stringToH160": [matching(/^0x[0-9a-fA-F]{40}$/, /^(0[xX])?[0-9a-f]{39}[/:@G`gİ]?$/)],
};

// Each export passes its parameters to the host function of its name.
const wrappers = Object.entries(OPERANDS).map(([name, { length }]) => {
  const type = `(param ${"i32 ".repeat(length)}) (result i32)`;
  const args = ["(local.get 0)", "(local.get 1)"].slice(0, length).join(" ");
  return [
    `(import "index" "${name}" (func $${name} ${type}))`,
    `(func (export "${name}") ${type} (call $${name} ${args}))`,
  ];
});
const WASM = mappingWith("", {
  fields: `${wrappers.map(([imported]) => imported).join("\n")}
    ${wrappers.map(([, exported]) => exported).join("\n")}
    ${BUMP_ALLOCATOR.global}`,
  memory: "4",
  allocate: BUMP_ALLOCATOR.allocate,
});

onEachEngine((engine) => {
  const outcome = outcomesOf(engine, WASM);

  test.each(Object.entries(OPERANDS))("%s gives the host's result for the host's gas", async (name, operands) => {
    expect(HOST_FUNCTIONS.get(name).parameters).toBe(operands.length);
    const runs = { all: 0, inHost: 0 };
    // With little room left in the arena, the result needs a new one.
    const agrees = (writers, room) => {
      const call = (linked) => (guest, budget) => {
        const pointers = writers.map((write) => write(guest.heap));
        leaveRoom(guest.heap, room);
        guest.settle();
        const before = budget.gas;
        const result = guest.exported(name)(...pointers);
        // Only the host charges the meter directly.
        if (linked) [runs.all, runs.inHost] = [runs.all + 1, runs.inHost + Number(budget.gas > before)];
        return result;
      };
      expect(outcome(false, call(true))).toEqual(outcome(true, call(false)));
    };
    const numRuns = engine === "v8" ? 1000 : 200;
    const rooms = fc.oneof(fc.nat(320), fc.constant(9000));
    await fc.assert(fc.property(fc.tuple(...operands), rooms, agrees), { seed: 17, numRuns });
    expect(runs.inHost).toBeLessThan(runs.all / 2);
  });
});
