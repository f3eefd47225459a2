import type { EntityData, StoreValue } from "@sluice/subgraph";
import { fail } from "../errors.ts";
import { readHex, writeHex } from "../heap/bytes.ts";
import type { Heap } from "../heap/heap.ts";
import { readBigDecimal, readBigInt, writeBigDecimal, writeBigInt } from "../heap/numbers.ts";
import { readString, writeString } from "../heap/strings.ts";
import { TypeId } from "../heap/type-ids.ts";
import { MAX_NESTING } from "../limits.ts";

const Kind = {
  String: 0,
  Int: 1,
  BigDecimal: 2,
  Boolean: 3,
  List: 4,
  Null: 5,
  Bytes: 6,
  BigInt: 7,
  Int8: 8,
  Timestamp: 9,
} as const;

/** From an entity to its entries, to one entry, to its value. */
const FIELD_DEPTH = 3;

/** The years -262143 to 262142, which graph-node's dates span. */
const MIN_TIMESTAMP = -8_334_601_228_800_000_000n;
const MAX_TIMESTAMP = 8_210_266_876_799_999_999n;

/** As in graph-node, `depth` counts the pointers followed, so each list within a list adds two. */
export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) fail("recursion limit reached");
}

export function readStoreValue(heap: Heap, pointer: number, depth = 0): StoreValue {
  checkNesting(depth);
  heap.open(pointer, 4);
  const kind = heap.field(pointer, 0);
  const payload = heap.field(pointer, 2);
  switch (kind) {
    case Kind.String:
      return { kind: "String", value: readString(heap, payload) };
    case Kind.Int:
      return { kind: "Int", value: payload };
    case Kind.BigDecimal:
      return { kind: "BigDecimal", value: readBigDecimal(heap, payload) };
    case Kind.Boolean:
      return { kind: "Boolean", value: (payload | heap.field(pointer, 3)) !== 0 };
    case Kind.List:
      return { kind: "List", value: readList(heap, payload, depth + 1) };
    case Kind.Null:
      return { kind: "Null", value: null };
    case Kind.Bytes:
      return { kind: "Bytes", value: readHex(heap, payload) };
    case Kind.BigInt:
      return { kind: "BigInt", value: readBigInt(heap, payload) };
    case Kind.Int8:
      return { kind: "Int8", value: heap.view.getBigInt64(pointer + 8, true) };
    case Kind.Timestamp: {
      const value = heap.view.getBigInt64(pointer + 8, true);
      if (value < MIN_TIMESTAMP || value > MAX_TIMESTAMP) fail(`Invalid timestamp: ${value} microseconds`);
      return { kind: "Timestamp", value };
    }
    default:
      return fail(`value ${kind} is out of range for StoreValueKind`);
  }
}

function readList(heap: Heap, pointer: number, depth: number): StoreValue[] {
  return heap.readArray(pointer, (item) => readStoreValue(heap, item, depth + 1));
}

export function writeStoreValue(heap: Heap, { kind, value }: StoreValue): number {
  const type = TypeId.StoreValue;
  switch (kind) {
    case "String":
      return heap.newTagged(type, Kind.String, writeString(heap, value));
    case "Bytes":
      return heap.newTagged(type, Kind.Bytes, writeHex(heap, value));
    case "BigInt":
      return heap.newTagged(type, Kind.BigInt, writeBigInt(heap, value));
    case "BigDecimal":
      return heap.newTagged(type, Kind.BigDecimal, writeBigDecimal(heap, value));
    case "Int":
    case "Boolean":
    case "Null":
      return heap.newTagged(type, Kind[kind], Number(value));
    case "List":
      return heap.newTagged(type, Kind.List, writeList(heap, value));
    case "Int8":
    case "Timestamp": {
      const pointer = heap.newTagged(type, Kind[kind], 0);
      heap.view.setBigInt64(pointer + 8, value, true);
      return pointer;
    }
  }
}

function writeList(heap: Heap, values: StoreValue[]): number {
  const items = values.map((value) => writeStoreValue(heap, value));
  return heap.newArray(TypeId.ArrayStoreValue, items);
}

export function readEntity(heap: Heap, pointer: number): EntityData {
  const entity: EntityData = new Map();
  heap.open(pointer, 1);
  heap.readArray(heap.field(pointer, 0), (entry) => {
    heap.open(entry, 2);
    entity.set(readString(heap, heap.field(entry, 0)), readStoreValue(heap, heap.field(entry, 1), FIELD_DEPTH));
  });
  return entity;
}

export function writeEntity(heap: Heap, entity: EntityData): number {
  const entries: number[] = [];
  entity.forEach((value, name) => {
    entries.push(heap.newPair(TypeId.EntityEntry, writeString(heap, name), writeStoreValue(heap, value)));
  });
  return heap.newStruct(TypeId.Entity, [heap.newArray(TypeId.ArrayEntityEntry, entries)]);
}
