import { CELL_HEADER, CellKind, CellWriter, EXPONENT_BYTES, type Cells, type PackedEntity } from "@sluice/subgraph";
import { cellBytes, cellEnd, cellStarts, copyCellBytes, int32At, kindAt, LIMB_BYTES } from "@sluice/subgraph";
import { fail } from "../errors.ts";
import type { Heap } from "../heap/heap.ts";
import { decodeBigInt, readBigDecimal, writeInteger } from "../heap/numbers.ts";
import { decodeString, readString, writeString } from "../heap/strings.ts";
import { TypeId } from "../heap/type-ids.ts";
import { MAX_NESTING } from "../limits.ts";

/** From an entity to its entries, to one entry, to its value. */
const FIELD_DEPTH = 3;

/** The years -262143 to 262142, which graph-node's dates span. */
const MIN_TIMESTAMP = -8_334_601_228_800_000_000n;
const MAX_TIMESTAMP = 8_210_266_876_799_999_999n;

/** Reading runs no code of the guest, so one writer serves all. */
const writer = new CellWriter();

/** As in graph-node, `depth` counts the pointers followed, so each list within a list adds two. */
export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) fail("recursion limit reached");
}

export function readStoreValue(heap: Heap, pointer: number): Cells {
  writer.reset();
  readCell(heap, pointer, 0);
  return writer.take();
}

export function readEntity(heap: Heap, pointer: number): PackedEntity {
  const starts: number[] = [];
  writer.reset();
  heap.open(pointer, 1);
  const names = heap.readArray(heap.field(pointer, 0), (entry) => {
    heap.open(entry, 2);
    const name = readString(heap, heap.field(entry, 0));
    starts.push(writer.length);
    readCell(heap, heap.field(entry, 1), FIELD_DEPTH);
    return name;
  });
  return { names, starts, cells: writer.take() };
}

function readCell(heap: Heap, pointer: number, depth: number): void {
  checkNesting(depth);
  heap.open(pointer, 4);
  const kind = heap.field(pointer, 0);
  const payload = heap.field(pointer, 2);
  switch (kind) {
    case CellKind.String:
      return readText(heap, heap.stringContent(payload));
    case CellKind.Int:
      return writer.int32(payload);
    case CellKind.BigDecimal:
      return writer.decimal(readBigDecimal(heap, payload));
    case CellKind.Boolean:
      return writer.boolean((payload | heap.field(pointer, 3)) !== 0);
    case CellKind.List:
      return readList(heap, payload, depth + 1);
    case CellKind.Null:
      return void writer.cell(kind, 0);
    case CellKind.Bytes:
      return readBytes(heap, kind, heap.bytesContent(payload), heap.length);
    case CellKind.BigInt:
      return readInteger(heap, heap.bytesContent(payload));
    case CellKind.Int8:
      return readBytes(heap, kind, pointer + 8, 8);
    case CellKind.Timestamp: {
      const value = heap.view.getBigInt64(pointer + 8, true);
      if (value < MIN_TIMESTAMP || value > MAX_TIMESTAMP) fail(`Invalid timestamp: ${value} microseconds`);
      return writer.int64(kind, value);
    }
    default:
      return fail(`value ${kind} is out of range for StoreValueKind`);
  }
}

function readList(heap: Heap, pointer: number, depth: number): void {
  writer.list(() => heap.readArray(pointer, (item) => readCell(heap, item, depth + 1)));
}

function readBytes({ bytes }: Heap, kind: CellKind, start: number, length: number): void {
  const at = writer.cell(kind, length);
  const target = writer.bytes;
  if (length > LIMB_BYTES) bytes.copy(target, at, start, start + length);
  else for (let index = 0; index < length; index++) target[at + index] = bytes[start + index]!;
}

/** A guest may pad a number with bytes that only repeat its sign. */
function readInteger(heap: Heap, start: number): void {
  const { view } = heap;
  let { length } = heap;
  if (length === 0 || length > LIMB_BYTES) return writer.bigInt(decodeBigInt(heap, start, length));
  while (length > 1 && view.getInt8(start + length - 1) === view.getInt8(start + length - 2) >> 7) length--;
  readBytes(heap, CellKind.BigInt, start, length);
}

/** Most text is ASCII, whose code units are its UTF-8. */
function readText(heap: Heap, start: number): void {
  const { view } = heap;
  const units = heap.length >> 1;
  const at = writer.cell(CellKind.String, units);
  const target = writer.bytes;
  for (let index = 0; index < units; index++) {
    const unit = view.getUint16(start + 2 * index, true);
    if (unit === 0 || unit > 127) {
      writer.length = at - CELL_HEADER;
      return writer.text(decodeString(heap, start, units));
    }
    target[at + index] = unit;
  }
}

export function writeStoreValue(heap: Heap, cells: Cells, at = 0): number {
  const type = TypeId.StoreValue;
  const kind = kindAt(cells, at);
  const start = at + CELL_HEADER;
  const end = cellEnd(cells, at);
  switch (kind) {
    case CellKind.String:
      return heap.newTagged(type, kind, writeText(heap, cells, start, end));
    case CellKind.Bytes:
    case CellKind.BigInt:
      return heap.newTagged(type, kind, writeBytes(heap, cells, start, end));
    case CellKind.BigDecimal: {
      const digits = writeBytes(heap, cells, start + EXPONENT_BYTES, end);
      const decimal = heap.newPair(TypeId.BigDecimal, digits, writeInteger(heap, int32At(cells, start)));
      return heap.newTagged(type, kind, decimal);
    }
    case CellKind.Int:
      return heap.newTagged(type, kind, int32At(cells, start));
    case CellKind.Boolean:
      return heap.newTagged(type, kind, cells.charCodeAt(start));
    case CellKind.List:
      return heap.newTagged(type, kind, writeList(heap, cells, start, end));
    case CellKind.Int8:
    case CellKind.Timestamp: {
      const pointer = heap.newTagged(type, kind, 0);
      copyCellBytes(cells, start, end, heap.bytes, pointer + 8);
      return pointer;
    }
    default:
      return heap.newTagged(type, CellKind.Null, 0);
  }
}

export function writeEntity(heap: Heap, { names, starts, cells }: PackedEntity): number {
  const entries = names.map((name, index) =>
    heap.newPair(TypeId.EntityEntry, writeString(heap, name), writeStoreValue(heap, cells, starts[index])),
  );
  return heap.newStruct(TypeId.Entity, [heap.newArray(TypeId.ArrayEntityEntry, entries)]);
}

function writeList(heap: Heap, cells: Cells, start: number, end: number): number {
  const items = cellStarts(cells, start, end).map((at) => writeStoreValue(heap, cells, at));
  return heap.newArray(TypeId.ArrayStoreValue, items);
}

function writeBytes(heap: Heap, cells: Cells, start: number, end: number): number {
  const pointer = heap.newBytes(end - start);
  copyCellBytes(cells, start, end, heap.bytes, heap.content);
  return pointer;
}

function writeText(heap: Heap, cells: Cells, start: number, end: number): number {
  for (let at = start; at < end; at++) {
    if (cells.charCodeAt(at) > 127) return writeString(heap, cellBytes(cells, start, end).toString());
  }
  return writeString(heap, cells.slice(start, end));
}
