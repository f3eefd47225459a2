// The guest's objects as AssemblyScript 0.19 lays them out. This mirrors src/heap/heap.ts byte for byte and count
// for count, but where that fails, this declines, so that the host reports the error.
import { ARENA_CURSOR, ARENA_END, CLASS_IDS, GUEST_BASE, GUEST_SIZE } from "../src/wasm/private-memory";
import { OBJECT_BYTES } from "../src/wasm/prices";
import { reserve } from "./imports";

// Of src/heap/type-ids.ts.
export const STRING_TYPE = 0;
export const BUFFER_TYPE = 1;
export const BYTES_TYPE = 6;
export const DECIMAL_TYPE = 12;
export const VALUE_ARRAY_TYPE = 16;
export const ENTRY_ARRAY_TYPE = 21;
export const VALUE_TYPE = 31;
export const ENTRY_TYPE = 34;
export const ENTITY_TYPE = 36;

export const HEADER_BYTES: u32 = 20;

export let bytesRead: u32 = 0;
export let bytesWritten: u32 = 0;
/** The length in bytes of what the last `…Content` function found. */
export let contentLength: u32 = 0;
/** Where the bytes of the last `newBytes` go. Like every `…Content`, it is an address of the whole memory. */
export let newContent: usize = 0;

export function resetCounts(): void {
  bytesRead = 0;
  bytesWritten = 0;
}

export function countWritten(bytes: u32): void {
  bytesWritten += bytes;
}

export function sizeWithHeader(length: u32): u32 {
  return (length + HEADER_BYTES + 15) & ~15;
}

function fits(address: u32, length: u32): bool {
  return u64(address) + length <= u64(load<u32>(GUEST_SIZE));
}

/** Checks and counts a read of an object's first `fields` 32-bit fields. */
export function open(pointer: u32, fields: u32): bool {
  bytesRead += 4 * fields + OBJECT_BYTES;
  return pointer >= 4 && fits(pointer, 4 * fields);
}

export function field(pointer: u32, index: u32): u32 {
  return load<u32>(pointer + 4 * index, GUEST_BASE);
}

/** The address of a string's code units, or 0. */
export function stringContent(pointer: u32): usize {
  if (!open(pointer, 0)) return 0;
  contentLength = load<u32>(pointer - 4, GUEST_BASE);
  bytesRead += contentLength + OBJECT_BYTES;
  return contentLength & 1 || !fits(pointer, contentLength) ? 0 : pointer + GUEST_BASE;
}

/** The address of a Uint8Array's bytes, or 0. */
export function bytesContent(pointer: u32): usize {
  return inline.always(open(pointer, 3) ? viewContent(pointer, field(pointer, 2)) : 0);
}

/** The address of an array's pointers, or 0. */
export function arrayContent(pointer: u32): usize {
  return open(pointer, 4) && field(pointer, 3) < 1 << 20 ? viewContent(pointer, 4 * field(pointer, 3)) : 0;
}

function viewContent(view: u32, length: u32): usize {
  const buffer = field(view, 0);
  const start = field(view, 1);
  if (buffer < 4 || start < buffer || !fits(start, length)) return 0;
  if (start - buffer + length > load<u32>(buffer - 4, GUEST_BASE)) return 0;
  contentLength = length;
  bytesRead += length + OBJECT_BYTES;
  return start + GUEST_BASE;
}

export function newObject(type: u32, length: u32): u32 {
  const total = sizeWithHeader(length);
  if (load<u32>(ARENA_CURSOR) + total > load<u32>(ARENA_END)) reserve(total);
  const start = load<u32>(ARENA_CURSOR);
  store<u32>(ARENA_CURSOR, start + total);
  bytesWritten += total;
  store<u32>(start, total - 4, GUEST_BASE);
  store<u32>(start, load<u32>(CLASS_IDS + 4 * type), GUEST_BASE + 12);
  store<u32>(start, length, GUEST_BASE + 16);
  return start + HEADER_BYTES;
}

export function setField(pointer: u32, index: u32, value: u32): void {
  store<u32>(pointer + 4 * index, value, GUEST_BASE);
}

export function newPair(type: u32, first: u32, second: u32): u32 {
  const pointer = inline.always(newObject(type, 8));
  setField(pointer, 0, first);
  setField(pointer, 1, second);
  return pointer;
}

/** A Uint8Array, for the caller to write at `newContent`. */
export function newBytes(length: u32): u32 {
  const buffer = inline.always(newObject(BUFFER_TYPE, length));
  const pointer = inline.always(newObject(BYTES_TYPE, 12));
  setField(pointer, 0, buffer);
  setField(pointer, 1, buffer);
  setField(pointer, 2, length);
  newContent = buffer + GUEST_BASE;
  return pointer;
}

/** A Uint8Array of the bytes at `from`. */
export function writeBytes(from: usize, length: u32): u32 {
  const pointer = newBytes(length);
  copyBytes(newContent, from, length);
  return pointer;
}

/** An array of the `count` pointers at `items`. */
export function newArray(type: u32, items: usize, count: u32): u32 {
  const buffer = newObject(BUFFER_TYPE, 4 * count);
  copyBytes(buffer + GUEST_BASE, items, 4 * count);
  const pointer = newObject(type, 16);
  setField(pointer, 0, buffer);
  setField(pointer, 1, buffer);
  setField(pointer, 2, 4 * count);
  setField(pointer, 3, count);
  return pointer;
}

/** A string of the `length` ASCII characters at `text`. */
export function newAsciiString(text: usize, length: u32): u32 {
  const pointer = newObject(STRING_TYPE, 2 * length);
  let index: u32 = 0;
  for (; index + 4 <= length; index += 4) {
    store<u64>(pointer + 2 * index, widenAscii(load<u32>(text + index)), GUEST_BASE);
  }
  for (; index < length; index++) store<u16>(pointer + 2 * index, load<u8>(text + index), GUEST_BASE);
  return pointer;
}

/** Four characters as four code units. */
export function widenAscii(four: u32): u64 {
  const halves = (u64(four) | (u64(four) << 16)) & 0x0000ffff0000ffff;
  return (halves | (halves << 8)) & 0x00ff00ff00ff00ff;
}

/** Copies `units` code units to `to` as bytes. False if one is U+0000 or not ASCII. */
export function narrowToAscii(to: usize, from: usize, units: u32): bool {
  let strange: u64 = 0;
  let index: u32 = 0;
  for (; index + 4 <= units; index += 4) {
    const four = load<u64>(from + 2 * index);
    // Taking one from a zero sets its high bits.
    strange |= four | (four - 0x0001000100010001);
    const halves = (four | (four >> 8)) & 0x0000ffff0000ffff;
    store<u32>(to + index, u32(halves | (halves >> 16)));
  }
  for (; index < units; index++) {
    const unit = u64(load<u16>(from + 2 * index));
    strange |= unit | (unit - 1);
    store<u8>(to + index, u8(unit));
  }
  return !(strange & 0xff80ff80ff80ff80);
}

/** For the few bytes of a value, `memory.copy` costs more: it calls out of the module. */
export function copyBytes(to: usize, from: usize, length: u32): void {
  if (length < 8) {
    for (let at: u32 = 0; at < length; at++) store<u8>(to + at, load<u8>(from + at));
    return;
  }
  for (let at: u32 = 0; at + 8 < length; at += 8) store<u64>(to + at, load<u64>(from + at));
  store<u64>(to + length - 8, load<u64>(from + length - 8));
}
