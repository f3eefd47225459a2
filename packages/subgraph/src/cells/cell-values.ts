import { toHex } from "../abi/bytes.ts";
import type { StoreValue } from "../values/value.ts";
import type { CellWriter } from "./cell-writer.ts";
import { CELL_HEADER, CellKind, EXPONENT_BYTES, type Cells } from "./cells.ts";
import { cellBytes, cellEnd, cellStarts, int32At, integerAt, kindAt } from "./cells.ts";

export function packValue(writer: CellWriter, { kind, value }: StoreValue): void {
  switch (kind) {
    case "String":
      return writer.text(value);
    case "Bytes":
      return writer.hex(value);
    case "Boolean":
      return writer.boolean(value);
    case "Int":
      return writer.int32(value);
    case "Int8":
    case "Timestamp":
      return writer.int64(CellKind[kind], value);
    case "BigInt":
      return writer.bigInt(value);
    case "BigDecimal":
      return writer.decimal(value);
    case "List":
      return writer.list(() => value.forEach((item) => packValue(writer, item)));
    case "Null":
      return void writer.cell(CellKind.Null, 0);
  }
}

/** A field that is not set reads as Null. */
export function unpackValue(cells: Cells, at: number): StoreValue {
  const start = at + CELL_HEADER;
  const end = cellEnd(cells, at);
  switch (kindAt(cells, at)) {
    case CellKind.String:
      return { kind: "String", value: cellBytes(cells, start, end).toString() };
    case CellKind.Bytes:
      return { kind: "Bytes", value: toHex(cellBytes(cells, start, end)) };
    case CellKind.Boolean:
      return { kind: "Boolean", value: cells.charCodeAt(start) !== 0 };
    case CellKind.Int:
      return { kind: "Int", value: int32At(cells, start) };
    case CellKind.Int8:
      return { kind: "Int8", value: integerAt(cells, start, end) };
    case CellKind.Timestamp:
      return { kind: "Timestamp", value: integerAt(cells, start, end) };
    case CellKind.BigInt:
      return { kind: "BigInt", value: integerAt(cells, start, end) };
    case CellKind.BigDecimal: {
      const digits = integerAt(cells, start + EXPONENT_BYTES, end);
      return { kind: "BigDecimal", value: { digits, exponent: int32At(cells, start) } };
    }
    case CellKind.List:
      return { kind: "List", value: cellStarts(cells, start, end).map((item) => unpackValue(cells, item)) };
    default:
      return { kind: "Null", value: null };
  }
}
