// `bigInt.*` for operands of up to 64 bytes. src/host/numbers.ts is the definition.
import { DECLINED } from "../src/wasm/private-memory";
import { BIG_MATH_GAS_PER_UNIT } from "../src/wasm/prices";
import { begin, end } from "./call";
import { DECIMAL_ROOM, lengthOfInt32, placeBytes, roomFor, takeRoom } from "./free-room";
import { bytesContent, contentLength, newBytes, newContent, writeBytes } from "./heap";
import {
  add,
  bitLength,
  compare,
  countOf,
  divide,
  isNegative,
  limb,
  limbsOf,
  multiply,
  multiplyAdd,
} from "./magnitude";
import { setCount, setLimb, setNegative, setTwoWords, subtract, X, Y, Z } from "./magnitude";

export const MAX_INTEGER_BYTES: u32 = 64;
export const SHORT_BYTES: u32 = 16;
const MAX_POWER: u32 = 255;
/** A power of this length fits a place. */
const MAX_POWER_BITS: u32 = 1024;

export function readInteger(number: usize, pointer: u32): bool {
  const start = inline.always(bytesContent(pointer));
  const length = contentLength;
  if (!start || length > MAX_INTEGER_BYTES) return false;
  if (length - 1 < SHORT_BYTES) {
    inline.always(readShort(number, start, length));
    return true;
  }
  const negative = length > 0 && load<i8>(start + length - 1) < 0;
  const count = (length + 3) >> 2;
  // Limb by limb, since a processor stalls on reading one that two wider writes have filled.
  for (let index: u32 = 0; index < length >> 2; index++) setLimb(number, index, load<u32>(start + 4 * index));
  if (length & 3) setLimb(number, count - 1, load<i32>(start + length - 4) >> (32 - 8 * (length & 3)));
  if (negative) negateLimbs(number, count);
  setCount(number, count);
  setNegative(number, negative);
  return true;
}

/** Most numbers fit two words. These are read with no branch, since a processor cannot guess a number's length. */
function readShort(number: usize, start: usize, length: u32): void {
  // The reads end with the number. What lies before it is shifted out; a shift counts modulo 64.
  const top = load<i64>(start + length - 8) >> (64 - 8 * length);
  const sign = top >> 63;
  const isLong = length > 8;
  const lower = select<u64>(load<u64>(start + length - max(length, 8)), top, isLong) ^ sign;
  const low = lower - sign;
  const high = (select<u64>(top, sign, isLong) ^ sign) + u64(low < lower);
  setTwoWords(number, low, high);
  setNegative(number, sign != 0);
}

function negateLimbs(number: usize, count: u32): void {
  let carry: u64 = 1;
  for (let index: u32 = 0; index < count; index++, carry >>= 32) {
    carry += limb(number, index) ^ 0xffffffff;
    setLimb(number, index, carry);
  }
}

/** Turns the limbs into two's complement, after which the number is of no further use. Gives its shortest length. */
export function encode(number: usize): u32 {
  const count = countOf(number);
  setLimb(number, count, 0);
  if (!isNegative(number)) return u32(inline.always(sizeOf(number)));
  negateLimbs(number, count + 1);
  return shortestLength(limbsOf(number), 4 * count + 1);
}

/** The length without the bytes that only repeat the sign. */
export function shortestLength(start: usize, length: u32): u32 {
  while (length > 1 && i32(load<i8>(start + length - 1)) == i32(load<i8>(start + length - 2)) >> 7) length--;
  return length;
}

export function writeInteger(number: usize): u32 {
  const length = inline.always(encode(number));
  const room = roomFor(DECIMAL_ROOM + length);
  return room
    ? takeRoom(inline.always(placeBytes(room, limbsOf(number), length)))
    : writeBytes(limbsOf(number), length);
}

export function writeInt32(value: i32): u32 {
  const length = lengthOfInt32(value);
  const pointer = inline.always(newBytes(length));
  for (let index: u32 = 0; index < length; index++, value >>= 8) store<u8>(newContent + index, value);
  return pointer;
}

/** Adds Y, or subtracts it, in X. */
export function addSigned(negateY: bool): void {
  const yIsNegative = isNegative(Y) != negateY;
  if (isNegative(X) == yIsNegative) add(X, X, Y);
  else if (compare(X, Y) >= 0) subtract(X, X, Y);
  else {
    subtract(X, Y, X);
    setNegative(X, yIsNegative);
  }
}

/** The size by which gas is charged. */
export function sizeOf(number: usize): i64 {
  return (bitLength(number) >> 3) + 1;
}

function readOperands(x: u32, y: u32): bool {
  return begin() && readInteger(X, x) && readInteger(Y, y);
}

function sum(x: u32, y: u32, negateY: bool): i32 {
  if (!readOperands(x, y)) return DECLINED;
  addSigned(negateY);
  return end(writeInteger(X), 0);
}

function quadraticGas(): i64 {
  return sizeOf(X) * sizeOf(Y) * BIG_MATH_GAS_PER_UNIT;
}

function division(x: u32, y: u32, result: usize): i32 {
  if (!readOperands(x, y) || !countOf(Y)) return DECLINED;
  const gas = quadraticGas();
  divide(Z, X, Y);
  setNegative(Z, isNegative(X) != isNegative(Y));
  return end(writeInteger(result), gas);
}

export function bigIntPlus(x: u32, y: u32): i32 {
  return sum(x, y, false);
}

export function bigIntMinus(x: u32, y: u32): i32 {
  return sum(x, y, true);
}

export function bigIntTimes(x: u32, y: u32): i32 {
  if (!readOperands(x, y)) return DECLINED;
  multiply(Z, X, Y);
  setNegative(Z, isNegative(X) != isNegative(Y));
  return end(writeInteger(Z), quadraticGas());
}

export function bigIntDividedBy(x: u32, y: u32): i32 {
  return division(x, y, Z);
}

export function bigIntMod(x: u32, y: u32): i32 {
  return division(x, y, X);
}

/** For a base of one limb, such as the ten of a token's decimals. */
export function bigIntPow(x: u32, exponent: u32): i32 {
  if (!begin() || exponent > MAX_POWER || !readInteger(X, x) || countOf(X) > 1) return DECLINED;
  if (bitLength(X) * exponent > MAX_POWER_BITS) return DECLINED;
  let gas: i64 = BIG_MATH_GAS_PER_UNIT;
  for (let halved = exponent >> 1; halved; halved >>= 1) gas *= sizeOf(X);
  const base = countOf(X) ? u32(limb(X, 0)) : 0;
  setTwoWords(Z, 1, 0);
  for (let left = exponent; left; left--) multiplyAdd(Z, base, 0);
  setNegative(Z, isNegative(X) && exponent % 2 == 1);
  return end(writeInteger(Z), gas);
}
