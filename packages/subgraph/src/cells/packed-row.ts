import type { Field } from "../schema/schema.ts";
import type { Row, StoreValue, Value } from "../values/value.ts";
import { packValue } from "./cell-values.ts";
import { CellWriter } from "./cell-writer.ts";
import { CellKind, cellEnd, kindAt, type Cells } from "./cells.ts";

/** A Row as cells: one for each of its type's `stored` fields. */
export type PackedRow = Cells;

/** `CellWriter.gather` needs room for a row twice, and pays only where cells are short. */
const SMALL_ROW_BYTES = 8192;

const writer = new CellWriter();

export function packRow(fields: Field[], row: Row): PackedRow {
  writer.reset();
  fields.forEach((field, position) => packValue(writer, storeValue(field, row[position] ?? null)));
  return writer.take();
}

function storeValue(field: Field, value: Value): StoreValue {
  if (value === null) return { kind: "Null", value };
  if (Array.isArray(value)) return { kind: "List", value: value.map((item) => storeValue(field, item)) };
  // A row's values have been checked against their fields.
  return { kind: field.scalar, value } as StoreValue;
}

/** The row whose cells begin at `starts`. A negative start is a field that is not set. */
export function gatherRow(cells: Cells, starts: number[]): PackedRow {
  writer.reset();
  if (cells.length <= SMALL_ROW_BYTES) return writer.gather(cells, starts);
  for (const at of starts) {
    if (at < 0) writer.cell(CellKind.Unset, 0);
    else writer.copy(cells, at, cellEnd(cells, at));
  }
  return writer.take();
}

/** `top`, with the cells of `base` for its unset fields, and its own nulls turned into `nullAs`. */
export function mergeRows(top: PackedRow, base: PackedRow, nullAs: CellKind = CellKind.Null): PackedRow {
  if (!hasKind(top, CellKind.Unset)) return recastBlanks(top, CellKind.Null, nullAs);
  writer.reset();
  for (let at = 0, below = 0; at < top.length; at = cellEnd(top, at), below = cellEnd(base, below)) {
    const kind = kindAt(top, at);
    if (kind === CellKind.Unset) writer.copy(base, below, cellEnd(base, below));
    else if (kind === CellKind.Null) writer.cell(nullAs, 0);
    else writer.copy(top, at, cellEnd(top, at));
  }
  return writer.take();
}

/** Turns null fields into unset ones, or the reverse. */
export function recastBlanks(row: PackedRow, from: CellKind, to: CellKind): PackedRow {
  if (from === to || !hasKind(row, from)) return row;
  writer.reset();
  writer.copy(row, 0, row.length);
  for (let at = 0; at < row.length; at = cellEnd(row, at)) if (kindAt(row, at) === from) writer.bytes[at] = to;
  return writer.take();
}

function hasKind(row: PackedRow, kind: CellKind): boolean {
  for (let at = 0; at < row.length; at = cellEnd(row, at)) if (kindAt(row, at) === kind) return true;
  return false;
}
