import * as fc from "fast-check";
import { expect, test } from "vitest";
import { storeValue } from "../../../../test/support/store-values.ts";
import { CellKind, cellStarts, kindAt } from "./cells.ts";
import { gatherRow, mergeRows, recastBlanks } from "./packed-row.ts";
import { unpackValue } from "./cell-values.ts";
import { packEntity, unpackEntity } from "./packed-entity.ts";

const SEEDED = { seed: 3, numRuns: 300 };
const NULL = { kind: "Null", value: null };
const pack = (values) => packEntity(new Map(values.map((value, index) => [`f${index}`, value])));

/** `undefined` stands for a field that is not set. */
function rowOf(values) {
  const { cells, starts } = pack(values.map((value) => value ?? NULL));
  return gatherRow(
    cells,
    starts.map((at, index) => (values[index] ? at : -1)),
  );
}
const valuesOf = (row) =>
  cellStarts(row).map((at) => (kindAt(row, at) === CellKind.Unset ? undefined : unpackValue(row, at)));

test("every value comes back from its cell", async () => {
  const check = (values) => void expect([...unpackEntity(pack(values)).values()]).toEqual(values);
  await fc.assert(fc.property(fc.array(storeValue), check), SEEDED);
});

test("a list outgrows the writer's buffer", () => {
  const long = { kind: "List", value: Array(3).fill({ kind: "String", value: "é".repeat(40_000) }) };
  expect(valuesOf(rowOf([NULL, long, { kind: "Int", value: -1 }]))).toEqual([NULL, long, { kind: "Int", value: -1 }]);
});

test("merged rows keep what the upper one sets, and take the rest from below", async () => {
  const field = fc.oneof(storeValue, fc.constant(NULL), fc.constant(undefined));
  const check = (pairs) => {
    const [top, base] = [0, 1].map((side) => rowOf(pairs.map((pair) => pair[side])));
    expect(valuesOf(mergeRows(top, base))).toEqual(pairs.map(([upper, lower]) => upper ?? lower));
    expect(valuesOf(mergeRows(top, base, CellKind.Unset))).toEqual(
      pairs.map(([upper, lower]) => (upper?.kind === "Null" ? undefined : (upper ?? lower))),
    );
    expect(recastBlanks(top, CellKind.Unset, CellKind.Null)).toBe(rowOf(pairs.map(([upper]) => upper ?? NULL)));
  };
  await fc.assert(fc.property(fc.array(fc.tuple(field, field), { maxLength: 5 }), check), SEEDED);
});
