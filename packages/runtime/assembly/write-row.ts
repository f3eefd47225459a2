// Turns a row into a guest's entity. `writeEntity` of src/objects/store-values.ts is the definition.
import { BYTES_WRITTEN, DECLINED, FIELD_SLOTS, ROW_CELLS } from "../src/wasm/private-memory";
import { GUEST_BASE, ITEM_STACK, ITEM_STACK_END } from "../src/wasm/private-memory";
import { BIG_DECIMAL, BIG_INT, BOOLEAN, BYTES, cellEnd, cellKind, cellLength, INT, INT8, LIST } from "./cells";
import { MAX_LIST_DEPTH, NULL, STRING, TIMESTAMP, UNSET } from "./cells";
import { bytesWritten, copyBytes, DECIMAL_TYPE, ENTITY_TYPE, ENTRY_ARRAY_TYPE, ENTRY_TYPE, newArray } from "./heap";
import { newAsciiString, newBytes, newContent, newObject, newPair, resetCounts, setField } from "./heap";
import { STRING_TYPE, VALUE_ARRAY_TYPE, VALUE_TYPE } from "./heap";
import { writeInt32 } from "./integers";
import { fieldByName, fieldCount, nameBytesOf, nameOf, positionOf } from "./layout";

/** Writes the entity whose layout and row the host has put in private memory. */
export function writeRow(withNulls: bool): i32 {
  const count = fieldCount();
  const listItems = ITEM_STACK + 4 * count;
  for (let position: u32 = 0, cell: usize = ROW_CELLS; position < count; position++, cell = cellEnd(cell)) {
    if (!isPlain(cell, listItems, 0)) return DECLINED;
    store<u32>(FIELD_SLOTS + 4 * position, cell);
  }
  resetCounts();
  let written: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const description = fieldByName(index);
    const cell = usize(load<u32>(FIELD_SLOTS + 4 * positionOf(description)));
    if (cellKind(cell) == UNSET || (cellKind(cell) == NULL && !withNulls)) continue;
    const key = inline.always(newObject(STRING_TYPE, nameBytesOf(description)));
    inline.always(copyBytes(key + GUEST_BASE, nameOf(description), nameBytesOf(description)));
    store<u32>(ITEM_STACK + 4 * written++, newPair(ENTRY_TYPE, key, writeValue(cell, listItems)));
  }
  const entries = newArray(ENTRY_ARRAY_TYPE, ITEM_STACK, written);
  const entity = newObject(ENTITY_TYPE, 4);
  setField(entity, 0, entries);
  store<u32>(BYTES_WRITTEN, bytesWritten);
  return entity;
}

/** Whether the cell's text is ASCII, and its lists fit. Nothing can be declined once writing has begun. */
function isPlain(cell: usize, items: usize, depth: i32): bool {
  const end = cellEnd(cell);
  let at = cell + 4;
  if (cellKind(cell) == LIST) {
    for (; at < end; at = cellEnd(at), items += 4) {
      if (depth == MAX_LIST_DEPTH || items >= usize(ITEM_STACK_END) || !isPlain(at, items, depth + 1)) return false;
    }
  } else if (cellKind(cell) == STRING) {
    let bits: u64 = 0;
    for (; at + 8 <= end; at += 8) bits |= load<u64>(at);
    for (; at < end; at++) bits |= load<u8>(at);
    return !(bits & 0x8080808080808080);
  }
  return true;
}

function writeValue(cell: usize, items: usize): u32 {
  const kind = cellKind(cell);
  const payload = writePayload(kind, cell + 4, cellLength(cell), items);
  const pointer = inline.always(newObject(VALUE_TYPE, 16));
  setField(pointer, 0, kind > TIMESTAMP ? NULL : kind);
  store<i64>(pointer, payload, GUEST_BASE + 8);
  return pointer;
}

function writePayload(kind: u32, start: usize, length: u32, items: usize): i64 {
  switch (kind) {
    case STRING:
      return newAsciiString(start, length);
    case BYTES:
    case BIG_INT:
      return writeBytes(start, length);
    case BIG_DECIMAL: {
      const digits = writeBytes(start + 4, length - 4);
      return newPair(DECIMAL_TYPE, digits, writeInt32(load<i32>(start)));
    }
    case INT:
      return load<i32>(start);
    case BOOLEAN:
      return load<u8>(start);
    case INT8:
    case TIMESTAMP:
      return load<i64>(start);
    case LIST: {
      let count: u32 = 0;
      for (let item = start; item < start + length; item = cellEnd(item), count++) {
        store<u32>(items + 4 * count, writeValue(item, items + 4 * count));
      }
      return newArray(VALUE_ARRAY_TYPE, items, count);
    }
    default:
      return 0;
  }
}

function writeBytes(start: usize, length: u32): u32 {
  const pointer = inline.always(newBytes(length));
  inline.always(copyBytes(newContent, start, length));
  return pointer;
}
