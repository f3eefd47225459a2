// Numbers and bytes to and from text, in their plain spellings. src/host/numbers.ts and conversions.ts define them.
import { DECLINED, GUEST_BASE } from "../src/wasm/private-memory";
import { TEXT_GAS_PER_UNIT } from "../src/wasm/prices";
import { begin, end } from "./call";
import { endWithDecimal } from "./decimals";
import { bytesContent, contentLength, copyBytes, newAsciiString, newBytes, newContent } from "./heap";
import { newObject, STRING_TYPE, stringContent } from "./heap";
import { readInteger, sizeOf, writeInteger } from "./integers";
import { countOf, divideSmall, isNegative, multiplyAdd, setCount, setExponent, setNegative, X } from "./magnitude";

const MAX_NUMBER_CHARACTERS: u32 = 150;
const MAX_HEX_BYTES: u32 = 4096;
const ADDRESS_BYTES: u32 = 20;
const MINUS: u32 = 0x2d;
const POINT: u32 = 0x2e;
const ZERO: u32 = 0x30;
/** "0x" as two code units. */
export const HEX_PREFIX: u32 = 0x00780030;
/** Holds the digits of 64 bytes and a sign. */
const TEXT = memory.data(176);
const TEXT_END = TEXT + 176;

/** Reads an optional minus and digits into X. A decimal may have one point after its first digit. */
function parse(pointer: u32, isDecimal: bool): bool {
  let at = stringContent(pointer);
  if (!at || !contentLength || contentLength > 2 * MAX_NUMBER_CHARACTERS) return false;
  const textEnd = at + contentLength;
  setNegative(X, load<u16>(at) == MINUS);
  if (isNegative(X)) at += 2;
  if (at == textEnd || load<u16>(at) == POINT) return false;
  setCount(X, 0);
  setExponent(X, 0);
  let group: u32 = 0;
  let weight: u32 = 1;
  for (let mayHavePoint = isDecimal; at < textEnd; at += 2) {
    const unit: u32 = load<u16>(at);
    if (unit == POINT && mayHavePoint) {
      mayHavePoint = false;
      setExponent(X, 1 - i32((textEnd - at) >> 1));
      continue;
    }
    if (unit - ZERO > 9) return false;
    group = 10 * group + unit - ZERO;
    weight *= 10;
    if (weight < 1000000000) continue;
    multiplyAdd(X, weight, group);
    group = 0;
    weight = 1;
  }
  multiplyAdd(X, weight, group);
  return true;
}

export function bigIntFromString(text: u32): i32 {
  return begin() && parse(text, false) ? end(writeInteger(X), 0) : DECLINED;
}

export function bigDecimalFromString(text: u32): i32 {
  return begin() && parse(text, true) ? endWithDecimal(X) : DECLINED;
}

export function bigIntToString(pointer: u32): i32 {
  if (!begin() || !readInteger(X, pointer)) return DECLINED;
  const gas = sizeOf(X) * sizeOf(X) * TEXT_GAS_PER_UNIT;
  let start = TEXT_END;
  do {
    let group = divideSmall(X, 1000000000);
    for (let left = 9; left && (group || countOf(X) || start == TEXT_END); left--, group /= 10) {
      store<u8>(--start, ZERO + (group % 10));
    }
  } while (countOf(X));
  if (isNegative(X)) store<u8>(--start, MINUS);
  return end(newAsciiString(start, u32(TEXT_END - start)), gas);
}

/** A byte's two lower-case digits, as two code units. */
export function hexDigits(byte: u32): u32 {
  const values = (byte >> 4) | ((byte & 15) << 16);
  // Adding 6 carries into the fifth bit for the values that are letters.
  const letters = ((values + 0x00060006) >> 4) & 0x00010001;
  return values + 0x00300030 + 0x27 * letters;
}

export function bytesToHex(pointer: u32): i32 {
  const start = begin() ? bytesContent(pointer) : 0;
  const length = contentLength;
  if (!start || length > MAX_HEX_BYTES) return DECLINED;
  const text = newObject(STRING_TYPE, 4 + 4 * length);
  store<u32>(text, HEX_PREFIX, GUEST_BASE);
  for (let index: u32 = 0; index < length; index++) {
    store<u32>(text + 4 * index, hexDigits(load<u8>(start + index)), GUEST_BASE + 4);
  }
  return end(text, 0);
}

/** More than 255 for a code unit that is no hex digit. */
function hexValue(unit: u32): u32 {
  if (unit - ZERO <= 9) return unit - ZERO;
  return (unit | 0x20) - 0x61 <= 5 ? (unit | 0x20) - 0x57 : 256;
}

export function stringToH160(pointer: u32): i32 {
  const start = begin() ? stringContent(pointer) : 0;
  if (!start || contentLength != 4 + 4 * ADDRESS_BYTES || load<u32>(start) != HEX_PREFIX) return DECLINED;
  for (let index: u32 = 0; index < ADDRESS_BYTES; index++) {
    const byte = (hexValue(load<u16>(start + 4 * index, 4)) << 4) | hexValue(load<u16>(start + 4 * index, 6));
    if (byte > 255) return DECLINED;
    store<u8>(TEXT + index, byte);
  }
  const bytes = newBytes(ADDRESS_BYTES);
  copyBytes(newContent, TEXT, ADDRESS_BYTES);
  return end(bytes, 0);
}
