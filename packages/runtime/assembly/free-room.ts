// Writes several objects in a row into room that is known to be free, which spares `newObject`'s checks for each.
// They land where `newObject` would put them. Each function takes the address at which its first object's header
// goes, and gives the address for the next. Content is written in whole words, so zeros may run into that next header.
import { ARENA_CURSOR, ARENA_END, CLASS_IDS, GUEST_BASE } from "../src/wasm/private-memory";
import { BUFFER_TYPE, BYTES_TYPE, countWritten, DECIMAL_TYPE, HEADER_BYTES, sizeWithHeader } from "./heap";
import { STRING_TYPE, widenAscii } from "./heap";

/** What a pair or a Uint8Array takes with its header. */
const SMALL_OBJECT_BYTES: u32 = 32;
/** The most that a decimal's five objects take beyond its digits. */
export const DECIMAL_ROOM: u32 = 176;

/** The arena's cursor if this many bytes are free there, and otherwise 0. */
export function roomFor(bytes: u32): u32 {
  const cursor = load<u32>(ARENA_CURSOR);
  return cursor + bytes <= load<u32>(ARENA_END) ? cursor : 0;
}

/** Takes what has been written since `roomFor` from the arena. Gives the last object, which must be a small one. */
export function takeRoom(end: u32): u32 {
  countWritten(end - load<u32>(ARENA_CURSOR));
  store<u32>(ARENA_CURSOR, end);
  return smallObjectBefore(end);
}

export function smallObjectBefore(end: u32): u32 {
  return end - SMALL_OBJECT_BYTES + HEADER_BYTES;
}

export function placeObject(at: u32, type: u32, length: u32): u32 {
  const total = sizeWithHeader(length);
  store<u32>(at, total - 4, GUEST_BASE);
  store<u64>(at, u64(load<u32>(CLASS_IDS + 4 * type)) | (u64(length) << 32), GUEST_BASE + 12);
  return at + total;
}

export function placePair(at: u32, type: u32, first: u32, second: u32): u32 {
  store<u64>(at, u64(first) | (u64(second) << 32), GUEST_BASE + HEADER_BYTES);
  return inline.always(placeObject(at, type, 8));
}

/** A Uint8Array of the bytes at `from`. */
export function placeBytes(at: u32, from: usize, length: u32): u32 {
  const whole = length & ~7;
  for (let done: u32 = 0; done < whole; done += 8) {
    store<u64>(at + done, load<u64>(from + done), GUEST_BASE + HEADER_BYTES);
  }
  store<u64>(at + whole, lowBytes(load<u64>(from + whole), length & 7), GUEST_BASE + HEADER_BYTES);
  return inline.always(placeBufferAndView(at, length));
}

/** A string of the `length` ASCII characters at `from`. */
export function placeAsciiString(at: u32, from: usize, length: u32): u32 {
  const whole = length & ~3;
  for (let done: u32 = 0; done < whole; done += 4) {
    store<u64>(at + 2 * done, widenAscii(load<u32>(from + done)), GUEST_BASE + HEADER_BYTES);
  }
  const rest = lowBytes(load<u32>(from + whole), length & 3);
  store<u64>(at + 2 * whole, widenAscii(u32(rest)), GUEST_BASE + HEADER_BYTES);
  return inline.always(placeObject(at, STRING_TYPE, 2 * length));
}

/** A BigDecimal whose digits are the two's complement at `from`. */
export function placeDecimal(at: u32, from: usize, length: u32, exponent: i32): u32 {
  const digitsEnd = inline.always(placeBytes(at, from, length));
  const exponentLength = lengthOfInt32(exponent);
  store<u64>(digitsEnd, lowBytes(exponent, exponentLength), GUEST_BASE + HEADER_BYTES);
  const end = inline.always(placeBufferAndView(digitsEnd, exponentLength));
  return inline.always(placePair(end, DECIMAL_TYPE, smallObjectBefore(digitsEnd), smallObjectBefore(end)));
}

/** The length of its shortest two's complement. */
export function lengthOfInt32(value: i32): u32 {
  return (40 - clz(value ^ (value >> 31))) >> 3;
}

/** For content that is in place already. */
function placeBufferAndView(at: u32, length: u32): u32 {
  const view = inline.always(placeObject(at, BUFFER_TYPE, length));
  store<u64>(view, u64(at + HEADER_BYTES) * 0x100000001, GUEST_BASE + HEADER_BYTES);
  store<u32>(view, length, GUEST_BASE + HEADER_BYTES + 8);
  return inline.always(placeObject(view, BYTES_TYPE, 12));
}

/** For a `count` below 8. */
function lowBytes(word: u64, count: u32): u64 {
  return word & ((u64(1) << (8 * count)) - 1);
}
