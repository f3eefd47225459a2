// Turns a guest's entity into a row of its type. `readEntity` of src/objects/store-values.ts is the definition of
// each value, and of what reading it costs.
import { BYTES_READ, CELLS_LENGTH, DECLINED, FIELD_SLOTS, GUEST_BASE, ROW_CELLS } from "../src/wasm/private-memory";
import { ROW_HAS_BLANKS, ROW_LACKS_KEY, ROW_LACKS_REQUIRED } from "../src/wasm/private-memory";
import { BYTES, cellEnd, cellKind, cellLength, LIST, NULL, STRING, UNSET } from "./cells";
import { arrayContent, bytesRead, contentLength, field, open, resetCounts, stringContent } from "./heap";
import { fieldByName, fieldCount, isRequired, itemKindOf, kindOf, nameBytesOf, nameOf, positionOf } from "./layout";
import { CELLS_END, readValue } from "./read-value";
import { HEX_PREFIX, hexDigits } from "./text";
import { isAscii } from "./utf8";

/**
 * Leaves the row's cells in private memory, and gives the ROW_ facts that hold of it. `key` is the string under which
 * the entity is saved, which the host has read already.
 */
export function readRow(pointer: u32, key: u32): i32 {
  resetCounts();
  if (!placeEntries(pointer)) return DECLINED;
  let facts = 0;
  let cell: usize = ROW_CELLS;
  for (let position: u32 = 0, count = fieldCount(); position < count; position++) {
    const description = usize(load<u32>(slotAt(position)));
    const entry = load<u32>(slotAt(position), 4);
    if (entry) {
      const end = readValue(cell, field(entry, 1), 0);
      if (!end || !fits(cell, description)) return DECLINED;
      if (cellKind(cell) == NULL) facts |= ROW_HAS_BLANKS;
      cell = end;
    } else {
      if (cell > CELLS_END) return DECLINED;
      store<u32>(cell, UNSET);
      cell += 4;
      facts |= isRequired(description) ? ROW_HAS_BLANKS | ROW_LACKS_REQUIRED : ROW_HAS_BLANKS;
    }
  }
  store<u32>(CELLS_LENGTH, cell - ROW_CELLS);
  store<u32>(BYTES_READ, bytesRead);
  return holdsKey(ROW_CELLS, key) ? facts : facts | ROW_LACKS_KEY;
}

/** A slot holds the description of the field at that position, and then the entity's entry for it, or 0. */
function slotAt(position: u32): usize {
  return FIELD_SLOTS + 8 * position;
}

/** Fills the slots. False unless each entry names a field of its own. */
function placeEntries(pointer: u32): bool {
  const count = fieldCount();
  for (let index: u32 = 0; index < count; index++) {
    store<u64>(slotAt(positionOf(fieldByName(index))), fieldByName(index));
  }
  const entries = open(pointer, 1) ? arrayContent(field(pointer, 0)) : 0;
  if (!entries) return false;
  // A loaded entity has its fields in the order of their names, so each search begins after the last find.
  for (let item = entries, end = entries + contentLength, index: u32 = 0; item < end; item += 4) {
    const entry = load<u32>(item);
    const name = open(entry, 2) ? stringContent(field(entry, 0)) : 0;
    if (!name) return false;
    let description: usize = 0;
    for (let left = count; left && !description; left--) {
      if (isNamed(fieldByName(index), name, contentLength)) description = fieldByName(index);
      index = index + 1 < count ? index + 1 : 0;
    }
    if (!description || load<u32>(slotAt(positionOf(description)), 4)) return false;
    store<u32>(slotAt(positionOf(description)), entry, 4);
  }
  return true;
}

function isNamed(description: usize, name: usize, bytes: u32): bool {
  if (bytes != nameBytesOf(description)) return false;
  const own = nameOf(description);
  let difference: u64 = 0;
  if (bytes < 8) {
    for (let at: u32 = 0; at < bytes; at += 2) difference |= load<u16>(own + at) ^ load<u16>(name + at);
    return !difference;
  }
  for (let at: u32 = 0; at + 8 < bytes; at += 8) difference |= load<u64>(own + at) ^ load<u64>(name + at);
  return !(difference | (load<u64>(own + bytes - 8) ^ load<u64>(name + bytes - 8)));
}

/** Whether the cell is null, or of the field's type. */
function fits(cell: usize, description: usize): bool {
  const kind = cellKind(cell);
  if (kind != kindOf(description)) return kind == NULL;
  if (kind != LIST) return true;
  for (let item = cell + 4; item < cellEnd(cell); item = cellEnd(item)) {
    if (cellKind(item) != itemKindOf(description) && cellKind(item) != NULL) return false;
  }
  return true;
}

/** Whether the key is the id's ASCII text, or its bytes in lower-case hex. Any other id is left to the host. */
function holdsKey(id: usize, key: u32): bool {
  const keyBytes = load<u32>(key - 4, GUEST_BASE);
  const length = cellLength(id);
  let difference: u32 = 0;
  if (cellKind(id) == STRING && keyBytes == 2 * length) {
    for (let index: u32 = 0; index < length; index++) {
      difference |= u32(load<u16>(key + 2 * index, GUEST_BASE)) ^ load<u8>(id + index, 4);
    }
    return !difference && isAscii(id + 4, length);
  }
  if (cellKind(id) != BYTES || keyBytes != 4 + 4 * length) return false;
  for (let index: u32 = 0; index < length; index++) {
    difference |= load<u32>(key + 4 * index, GUEST_BASE + 4) ^ hexDigits(load<u8>(id + index, 4));
  }
  return !difference && load<u32>(key, GUEST_BASE) == HEX_PREFIX;
}
