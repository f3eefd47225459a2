// The built-in functions must be the host's in all that a mapping can tell: result, memory, failure and gas.
import { hash } from "node:crypto";
import { packEntity, unpackEntity } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { storeValue } from "../../../test/support/store-values.ts";
import { writeBytes } from "../src/heap/bytes.ts";
import { writeBigDecimal, writeBigInt } from "../src/heap/numbers.ts";
import { writeString } from "../src/heap/strings.ts";
import { HOST_FUNCTIONS } from "../src/host/host-functions.ts";
import { DEFAULT_LIMITS, loadMapping, openEngine } from "../src/index.ts";
import { HandlerBudget } from "../src/handler-budget.ts";
import { writeEntity } from "../src/objects/store-values.ts";
import { onEachEngine } from "./engines.ts";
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
  "bigInt.dividedByDecimal": [INTEGER, DECIMAL],
  "bigInt.fromString": [NUMBER_TEXT],
  "bigDecimal.fromString": [NUMBER_TEXT],
  "typeConversion.bigIntToString": [INTEGER],
  "typeConversion.bytesToHex": [BYTES],
  "typeConversion.stringToH160": [matching(/^0x[0-9a-fA-F]{40}$/, /^(0[xX])?[0-9a-f]{39}[/:@G`gİ]?$/)],
};

// Each export passes its parameters to the host function of its name. The allocator moves a pointer along.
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
    (global $free (mut i32) (i32.const 1024))`,
  memory: "4",
  allocate: "(global.get $free) (global.set $free (i32.add (global.get $free) (local.get 0)))",
});

onEachEngine((engine) => {
  const mappings = {};

  /** What `work` gives or throws, and the memory and gas after it. */
  function outcome(hostOnly, work) {
    mappings[hostOnly] ??= loadMapping(openEngine(engine), WASM, { apiVersion: "0.0.9", hostOnly });
    const budget = new HandlerBudget(DEFAULT_LIMITS, {});
    try {
      return mappings[hostOnly].run({}, budget, (guest) => {
        const result = work(guest, budget);
        guest.settle();
        return { result, memory: hash("md5", guest.heap.bytes.subarray(0, guest.heap.arenaEnd)), gas: guest.gasUsed };
      });
    } catch (error) {
      return { failure: error.message, kind: error.kind };
    }
  }

  test.each(Object.entries(OPERANDS))("%s gives the host's result for the host's gas", async (name, operands) => {
    expect(HOST_FUNCTIONS.get(name).parameters).toBe(operands.length);
    const runs = { all: 0, inHost: 0 };
    // With little room left in the arena, the result needs a new one.
    const agrees = (writers, room) => {
      const call = (linked) => (guest, budget) => {
        const pointers = writers.map((write) => write(guest.heap));
        guest.heap.cursor = Math.max(guest.heap.cursor, ((guest.heap.arenaEnd - room) & -16) - 4);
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
    await fc.assert(fc.property(fc.tuple(...operands), fc.constantFrom(0, 64, 9000), agrees), { seed: 17, numRuns });
    expect(runs.inHost).toBeLessThan(runs.all / 2);
  });

  const name = fc.oneof({ weight: 9, arbitrary: fc.stringMatching(/^\w{1,20}$/) }, fc.string({ unit: "binary" }));
  const entity = fc.array(fc.tuple(name, storeValue), { maxLength: 6 }).map((fields) => packEntity(new Map(fields)));
  const SEEDED = { seed: 17, numRuns: 600 };

  test("an entity is written as the host writes it", async () => {
    const agrees = (packed) => {
      const write = (guest) => guest.entities.write(packed);
      expect(outcome(false, write)).toEqual(outcome(true, write));
    };
    await fc.assert(fc.property(entity, agrees), SEEDED);
  });

  test("an entity is read as the host reads it, also from a damaged heap", async () => {
    const word = fc.oneof(
      fc.nat(60).map((slot) => 1056 + slot * 16),
      fc.nat(12),
      fc.integer(),
    );
    const agrees = (packed, damage) => {
      const read = ({ heap, entities }) => {
        const pointer = writeEntity(heap, packed);
        for (const [slot, value] of damage) heap.view.setInt32(1036 + slot * 4, value, true);
        return entities.read(pointer);
      };
      expect(outcome(false, read)).toEqual(outcome(true, read));
    };
    await fc.assert(fc.property(entity, fc.array(fc.tuple(fc.nat(150), word), { maxLength: 3 }), agrees), SEEDED);
  });

  test.each([
    ["a long text", { kind: "String", value: "x".repeat(64_990) }],
    ["a longer text", { kind: "String", value: "x".repeat(70_000) }],
    ["a long list", { kind: "List", value: Array(3071).fill({ kind: "Null", value: null }) }],
    ["a longer list", { kind: "List", value: Array(4000).fill({ kind: "Null", value: null }) }],
  ])("%s survives both ways", (_, value) => {
    const data = new Map([["a", value]]);
    const { result } = outcome(false, ({ entities }) => entities.read(entities.write(packEntity(data))));
    expect(unpackEntity(result)).toEqual(data);
  });
});
