// Turns a row into a guest's entity. `writeEntity` of src/objects/store-values.ts is the definition.
import { BYTES_WRITTEN, DECLINED, FIELD_SLOTS, ROW_CELLS } from "../src/wasm/private-memory";
import { GUEST_BASE, ITEM_STACK, ITEM_STACK_END, LAYOUT_NAME_STEP } from "../src/wasm/private-memory";
import { BIG_DECIMAL, BIG_INT, BOOLEAN, BYTES, cellEnd, cellKind, cellLength, INT, INT8, LIST } from "./cells";
import { MAX_LIST_DEPTH, NULL, STRING, TIMESTAMP, UNSET } from "./cells";
import { DECIMAL_ROOM, placeAsciiString, placeBytes, placeDecimal, placeObject, placePair } from "./free-room";
import { roomFor, smallObjectBefore, takeRoom } from "./free-room";
import { bytesWritten, copyBytes, DECIMAL_TYPE, ENTITY_TYPE, ENTRY_ARRAY_TYPE, ENTRY_TYPE, newArray } from "./heap";
import { newAsciiString, newObject, newPair, resetCounts, setField, writeBytes } from "./heap";
import { HEADER_BYTES, STRING_TYPE, VALUE_ARRAY_TYPE, VALUE_TYPE } from "./heap";
import { writeInt32 } from "./integers";
import { fieldByName, fieldCount, nameBytesOf, nameOf, positionOf } from "./layout";
import { isAscii, newUtf8String } from "./utf8";

/** The most that a field takes beyond its name and its content: the key's header, the value and the entry. */
const FIELD_ROOM: u32 = DECIMAL_ROOM + 128;

/** Writes the entity whose layout and row the host has put in private memory. */
export function writeRow(withNulls: bool): i32 {
  const count = fieldCount();
  const listItems = ITEM_STACK + 4 * count;
  for (let position: u32 = 0, cell: usize = ROW_CELLS; position < count; position++, cell = cellEnd(cell)) {
    if (cellKind(cell) == LIST && !listFits(cell, listItems, 0)) return DECLINED;
    store<u32>(FIELD_SLOTS + 4 * position, cell);
  }
  resetCounts();
  let written: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const description = fieldByName(index);
    const cell = usize(load<u32>(FIELD_SLOTS + 4 * positionOf(description)));
    if (cellKind(cell) == UNSET || (cellKind(cell) == NULL && !withNulls)) continue;
    const room = isSimple(cell) ? roomFor(FIELD_ROOM + nameBytesOf(description) + 2 * cellLength(cell)) : 0;
    const entry = room ? takeRoom(placeEntry(room, description, cell)) : writeEntry(description, cell, listItems);
    store<u32>(ITEM_STACK + 4 * written++, entry);
  }
  const entries = newArray(ENTRY_ARRAY_TYPE, ITEM_STACK, written);
  const entity = newObject(ENTITY_TYPE, 4);
  setField(entity, 0, entries);
  store<u32>(BYTES_WRITTEN, bytesWritten);
  return entity;
}

/** Whether the item stack has room for the cell's lists. Nothing can be declined once writing has begun. */
function listFits(cell: usize, items: usize, depth: i32): bool {
  for (let at = cell + 4, end = cellEnd(cell); at < end; at = cellEnd(at), items += 4) {
    if (depth == MAX_LIST_DEPTH || items >= usize(ITEM_STACK_END)) return false;
    if (cellKind(at) == LIST && !listFits(at, items, depth + 1)) return false;
  }
  return true;
}

/** Whether `placeEntry` can write the cell. */
function isSimple(cell: usize): bool {
  return cellKind(cell) == STRING ? inline.always(isAscii(cell + 4, cellLength(cell))) : cellKind(cell) != LIST;
}

/** What `writeEntry` does, for a simple cell that has room. */
function placeEntry(at: u32, description: usize, cell: usize): u32 {
  const key = at + HEADER_BYTES;
  const nameBytes = nameBytesOf(description);
  for (let done: u32 = 0; done < nameBytes; done += LAYOUT_NAME_STEP) {
    const from = nameOf(description) + done;
    store<u64>(key + done, load<u64>(from), GUEST_BASE);
    store<u64>(key + done, load<u64>(from, 8), GUEST_BASE + 8);
    store<u64>(key + done, load<u64>(from, 16), GUEST_BASE + 16);
    store<u64>(key + done, load<u64>(from, 24), GUEST_BASE + 24);
  }
  at = inline.always(placeObject(at, STRING_TYPE, nameBytes));

  const kind = cellKind(cell);
  let payload: i64 = at + HEADER_BYTES;
  if (kind == BIG_DECIMAL) {
    at = inline.always(placeDecimal(at, cell + 8, cellLength(cell) - 4, load<i32>(cell, 4)));
    payload = smallObjectBefore(at);
  } else if (kind == BIG_INT || kind == BYTES) {
    at = inline.always(placeBytes(at, cell + 4, cellLength(cell)));
    payload = smallObjectBefore(at);
  } else if (kind == STRING) at = inline.always(placeAsciiString(at, cell + 4, cellLength(cell)));
  else payload = inline.always(plainPayload(kind, cell + 4));

  const value = at + HEADER_BYTES;
  inline.always(fillValue(value, kind, payload));
  return inline.always(placePair(inline.always(placeObject(at, VALUE_TYPE, 16)), ENTRY_TYPE, key, value));
}

function writeEntry(description: usize, cell: usize, items: usize): u32 {
  const key = newObject(STRING_TYPE, nameBytesOf(description));
  copyBytes(key + GUEST_BASE, nameOf(description), nameBytesOf(description));
  return newPair(ENTRY_TYPE, key, writeValue(cell, items));
}

function writeValue(cell: usize, items: usize): u32 {
  const kind = cellKind(cell);
  const payload = writePayload(kind, cell + 4, cellLength(cell), items);
  const pointer = inline.always(newObject(VALUE_TYPE, 16));
  fillValue(pointer, kind, payload);
  return pointer;
}

function fillValue(pointer: u32, kind: u32, payload: i64): void {
  setField(pointer, 0, kind > TIMESTAMP ? NULL : kind);
  store<i64>(pointer, payload, GUEST_BASE + 8);
}

function writePayload(kind: u32, start: usize, length: u32, items: usize): i64 {
  switch (kind) {
    case STRING:
      return isAscii(start, length) ? newAsciiString(start, length) : newUtf8String(start, length);
    case BYTES:
    case BIG_INT:
      return writeBytes(start, length);
    case BIG_DECIMAL: {
      const digits = writeBytes(start + 4, length - 4);
      return newPair(DECIMAL_TYPE, digits, writeInt32(load<i32>(start)));
    }
    case LIST: {
      let count: u32 = 0;
      for (let item = start; item < start + length; item = cellEnd(item), count++) {
        store<u32>(items + 4 * count, writeValue(item, items + 4 * count));
      }
      return newArray(VALUE_ARRAY_TYPE, items, count);
    }
    default:
      return plainPayload(kind, start);
  }
}

/** The payload of a value that needs no further object. */
function plainPayload(kind: u32, start: usize): i64 {
  if (kind == INT) return load<i32>(start);
  if (kind == BOOLEAN) return load<u8>(start);
  return kind == INT8 || kind == TIMESTAMP ? load<i64>(start) : 0;
}
