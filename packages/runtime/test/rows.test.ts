// Copying a row with the built-in functions must be what the host's plain copying is: in result, memory, failure and gas.
import { entityOfRow, packEntity, unpackEntity } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { storeValue } from "../../../test/support/store-values.ts";
import { writeString } from "../src/heap/strings.ts";
import { readEntity, writeEntity } from "../src/objects/store-values.ts";
import { onEachEngine } from "./engines.ts";
import { BUMP_ALLOCATOR, leaveRoom, outcomesOf } from "./outcomes.ts";
import { entityOf, hex, layoutFor, rowOf } from "./probe.ts";
import { mappingWith } from "./wat.ts";

const WASM = mappingWith("", { fields: BUMP_ALLOCATOR.global, memory: "4", allocate: BUMP_ALLOCATOR.allocate });
const SEEDED = { seed: 17, numRuns: 600 };
const NULL = { kind: "Null", value: null };
const UNSET_CELL = "\x0f\0\0\0";

const name = fc.oneof(fc.stringMatching(/^[ab]{1,6}$/), fc.stringMatching(/^\w{1,40}$/, { size: "max" }));
const field = fc.record({ name, value: storeValue, nullable: fc.boolean(), isSet: fc.nat(4).map(Boolean) });
const fields = fc.uniqueArray(field, { selector: (one) => one.name, minLength: 1, maxLength: 6 });
const layoutOf = (all) => layoutFor(all.map(({ name, value, nullable }) => [name, value, nullable]));
const cellOf = (value) => packEntity(new Map([["", value]])).cells;

onEachEngine((engine) => {
  const outcome = outcomesOf(engine, WASM);

  /** Has the built-in function read an entity with these entries. */
  function read(layout, entries, key = "") {
    const packed = entries.map(([, value]) => cellOf(value));
    const starts = packed.map((_, index) => packed.slice(0, index).join("").length);
    const entity = { names: entries.map(([name]) => name), starts, cells: packed.join("") };
    const work = ({ heap, entities }) => entities.read(layout, writeEntity(heap, entity), writeString(heap, key));
    return outcome(false, work).result;
  }

  test("a row is written as the host writes it, wherever the arena ends", async () => {
    const agrees = (all, withNulls, room) => {
      const row = all.map(({ value, isSet }) => (isSet ? cellOf(value) : UNSET_CELL)).join("");
      const write = ({ heap, entities }) => {
        leaveRoom(heap, room);
        return entities.write({ layout: layoutOf(all), row, withNulls });
      };
      expect(outcome(false, write)).toEqual(outcome(true, write));
    };
    await fc.assert(fc.property(fields, fc.boolean(), fc.nat(3000), agrees), SEEDED);
  });

  test("a row is read as the host reads it, in any order of its fields and also from a damaged heap", async () => {
    const word = fc.oneof(
      fc.nat(60).map((slot) => 1056 + slot * 16),
      fc.nat(12),
      fc.integer(),
    );
    const damages = fc.array(fc.tuple(fc.nat(150), word), { maxLength: 2 });
    let builtIn = 0;
    const agrees = (all, order, damage) => {
      const layout = layoutOf(all);
      const shuffled = order.flatMap((index) => (all[index]?.isSet ? [[all[index].name, all[index].value]] : []));
      const work = ({ heap, entities }) => {
        const pointer = writeEntity(heap, packEntity(new Map(shuffled)));
        for (const [slot, value] of damage) heap.view.setInt32(1036 + slot * 4, value, true);
        const saved = entities.read(layout, pointer, writeString(heap, "key"));
        const data = unpackEntity(saved ? entityOfRow(saved) : readEntity(heap, pointer));
        if (!saved) return data;
        builtIn++;
        expect(saved.isFull).toBe(all.every(({ name }) => (data.get(name) ?? NULL).kind !== "Null"));
        expect(saved.isComplete).toBe(all.every(({ name, nullable }) => nullable || data.has(name)));
        return data;
      };
      expect(outcome(false, work)).toEqual(outcome(true, work));
    };
    const orders = fc.shuffledSubarray([0, 1, 2, 3, 4, 5], { minLength: 6 });
    await fc.assert(fc.property(fields, orders, damages, agrees), SEEDED);
    expect(builtIn).toBeGreaterThan(SEEDED.numRuns / 4);
  });

  test("text of any code units is read as the host reads it, and by the built-in function unless it is ill-formed", async () => {
    const unit = fc.constantFrom(0, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xe000, 0xffff);
    const layout = layoutFor([...entityOf({ id: "" })]);
    const agrees = (units) => {
      const work = ({ heap, entities }) => {
        const pointer = writeEntity(heap, packEntity(entityOf({ id: "~".repeat(units.length + 1) })));
        const start = heap.bytes.indexOf("~".repeat(units.length + 1), 0, "utf16le");
        for (const [index, one] of units.entries()) heap.view.setUint16(start + 2 + 2 * index, one, true);
        const saved = entities.read(layout, pointer, writeString(heap, "key"));
        isBuiltIn ||= saved !== null;
        return unpackEntity(saved ? entityOfRow(saved) : readEntity(heap, pointer));
      };
      let isBuiltIn = false;
      expect(outcome(false, work)).toEqual(outcome(true, work));
      expect(isBuiltIn).toBe(String.fromCharCode(...units).isWellFormed());
    };
    await fc.assert(fc.property(fc.array(unit, { maxLength: 5 }), agrees), SEEDED);
  });

  const [text, one] = entityOf({ text: "x", one: 1 }).values();
  const listOf = (...value) => ({ kind: "List", value });
  const layout = layoutFor([
    ["id", text],
    ["numbers", listOf(one)],
  ]);

  test.each([
    [
      "a field that the type lacks",
      [
        ["id", text],
        ["other", one],
      ],
    ],
    [
      "a field whose name only begins alike",
      [
        ["id", text],
        ["numberz", listOf(one)],
      ],
    ],
    [
      "a field twice",
      [
        ["id", text],
        ["id", text],
      ],
    ],
    ["a value of another type", [["id", one]]],
    ["a value in place of a list", [["numbers", one]]],
    ["a list with a value of another type", [["numbers", listOf(one, text)]]],
  ])("an entity with %s is left to the host", (_, entries) => {
    expect(
      read(layout, [
        ["id", text],
        ["numbers", listOf(one, NULL)],
      ]),
    ).toMatchObject({ isFull: true });
    expect(read(layout, entries)).toBeNull();
  });

  test.each([
    ["pool-1", "pool-1", true],
    ["pool-1", "pool-2", false],
    ["pool-1", "pool-10", false],
    ["a", "\u0161", false],
    ["\u00e9", "\u00c3\u00a9", false],
    [hex("09af"), "0x09af", true],
    [hex("09af"), "0x09AF", false],
    [hex("09af"), "0X09af", false],
    [hex("09af"), "09af", false],
    [7, "7", false],
  ])("the id %j is known to be the key %j: %s", (id, key, expected) => {
    const entries = [...entityOf({ id })];
    expect(read(layoutFor(entries), entries, key).holdsKey).toBe(expected);
  });

  test.each([
    ["a long text", { a: "x".repeat(64_990) }],
    ["a longer text", { a: "x".repeat(70_000) }],
    ["a long text that is not ASCII", { a: "\u20ac".repeat(21_660) }],
    ["a longer text that is not ASCII", { a: "\u20ac".repeat(30_000) }],
    ["a long list", { a: listOf(...Array(3071).fill(NULL)) }],
    ["a longer list", { a: listOf(...Array(4000).fill(NULL)) }],
    ["a wide type", Object.fromEntries(Array.from({ length: 512 }, (_, index) => [`f${index}`, index]))],
    ["a wider type", Object.fromEntries(Array.from({ length: 513 }, (_, index) => [`f${index}`, index]))],
  ])("%s survives both ways", (_, values) => {
    const entity = rowOf(values);
    const { result } = outcome(false, ({ heap, entities }) => {
      const pointer = entities.write(entity);
      const saved = entities.read(entity.layout, pointer, writeString(heap, ""));
      return saved ? entityOfRow(saved) : readEntity(heap, pointer);
    });
    expect(unpackEntity(result)).toEqual(entityOf(values));
  });
});
