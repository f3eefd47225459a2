// Text between a guest's UTF-16 and a cell's UTF-8, for what is not ASCII. src/heap/strings.ts is the definition.
import { GUEST_BASE } from "../src/wasm/private-memory";
import { newObject, STRING_TYPE } from "./heap";

/** The most bytes that one code unit can take. */
export const MAX_BYTES_PER_UNIT: u32 = 3;
const HIGH_SURROGATE: u32 = 0xd800;
const LOW_SURROGATE: u32 = 0xdc00;
const SURROGATES_OF_A_KIND: u32 = 0x400;
/** From this code point on, a character is two code units. */
const FIRST_PAIRED: u32 = 0x10000;

export function isAscii(start: usize, length: u32): bool {
  let bits: u64 = 0;
  let at = start;
  for (; at + 8 <= start + length; at += 8) bits |= load<u64>(at);
  for (; at < start + length; at++) bits |= load<u8>(at);
  return !(bits & 0x8080808080808080);
}

/** Leaves out U+0000. Gives the end of the bytes, or 0 for a lone surrogate. */
export function encodeUtf8(to: usize, from: usize, units: u32): usize {
  for (const end = from + 2 * units; from < end; from += 2) {
    let point: u32 = load<u16>(from);
    if (point - HIGH_SURROGATE < 2 * SURROGATES_OF_A_KIND) {
      from += 2;
      if (point >= LOW_SURROGATE || from == end) return 0;
      const low = u32(load<u16>(from)) - LOW_SURROGATE;
      if (low >= SURROGATES_OF_A_KIND) return 0;
      point = FIRST_PAIRED + (point - HIGH_SURROGATE) * SURROGATES_OF_A_KIND + low;
    }
    if (point) to = putPoint(to, point);
  }
  return to;
}

function putPoint(to: usize, point: u32): usize {
  let following = u32(point >= 0x80) + u32(point >= 0x800) + u32(point >= FIRST_PAIRED);
  // The first byte of several begins with a 1 for each of them.
  store<u8>(to++, (following ? 0xff80 >> following : 0) | (point >> (6 * following)));
  while (following--) store<u8>(to++, 0x80 | ((point >> (6 * following)) & 0x3f));
  return to;
}

/** A string of the `length` bytes of UTF-8 at `from`. */
export function newUtf8String(from: usize, length: u32): u32 {
  const end = from + length;
  let units: u32 = 0;
  for (let at = from; at < end; at += bytesOfPoint(at)) units += bytesOfPoint(at) == 4 ? 2 : 1;
  const pointer = newObject(STRING_TYPE, 2 * units);
  for (let at = from, to = pointer; at < end; at += bytesOfPoint(at), to += 2) {
    let unit = pointAt(at);
    if (bytesOfPoint(at) == 4) {
      store<u16>(to, HIGH_SURROGATE + (unit - FIRST_PAIRED) / SURROGATES_OF_A_KIND, GUEST_BASE);
      to += 2;
      unit = LOW_SURROGATE + (unit % SURROGATES_OF_A_KIND);
    }
    store<u16>(to, unit, GUEST_BASE);
  }
  return pointer;
}

function bytesOfPoint(at: usize): u32 {
  const first = load<u8>(at);
  return 1 + u32(first >= 0xc0) + u32(first >= 0xe0) + u32(first >= 0xf0);
}

function pointAt(at: usize): u32 {
  const count = bytesOfPoint(at);
  let point: u32 = load<u8>(at) & (count == 1 ? 0x7f : 0x7f >> count);
  for (let index: u32 = 1; index < count; index++) point = (point << 6) | (load<u8>(at + index) & 0x3f);
  return point;
}
