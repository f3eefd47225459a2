// `bigDecimal.*` for the usual operands. packages/subgraph/src/values/big-decimal.ts is the definition, quirks and all.
import { DECLINED } from "../src/wasm/private-memory";
import { begin, end } from "./call";
import { DECIMAL_ROOM, placeDecimal, roomFor, takeRoom } from "./free-room";
import { bytesContent, contentLength, DECIMAL_TYPE, field, newPair, open, writeBytes } from "./heap";
import { addSigned, encode, readInteger, SHORT_BYTES, writeInt32 } from "./integers";
import { add, bitLength, compare, copyMagnitude, countOf, digitCount, divide, divideSmall } from "./magnitude";
import { dropDigits, exponentOf, isMultipleOfTen, isNegative, limb, multiply, multiplyAdd } from "./magnitude";
import { limbsOf, powerOfTen, setExponent, setNegative, X, Y, Z } from "./magnitude";

const PRECISION: u32 = 34;
/** 10^34 has four limbs, and this is its highest. */
const TOP_LIMB_OF_PRECISION: u32 = 0x1ed09;
const QUOTIENT_PRECISION: u32 = 100;
const MIN_EXPONENT = -6143;
const MAX_EXPONENT = 6144;
/** Operands whose exponents are further apart do not fit a place once they are aligned. */
const MAX_ALIGNMENT = 150;
const TRIAL = memory.data(12 + 4 * 40, 8);

export function normalize(number: usize): void {
  if (!countOf(number)) {
    setNegative(number, false);
    setExponent(number, 0);
    return;
  }
  if (mayExceedPrecision(number)) round(number);
  if (isMultipleOfTen(number)) stripZeros(number, u32.MAX_VALUE);
}

function mayExceedPrecision(number: usize): bool {
  const count = countOf(number);
  return count > 4 || (count == 4 && limb(number, 3) >= TOP_LIMB_OF_PRECISION);
}

/** A negative number is cut, at a place that only its bits decide. A positive one is rounded half up. */
function round(number: usize): void {
  if (compare(number, powerOfTen(PRECISION)) < 0) return;
  const excess = isNegative(number)
    ? max(0, i32(f64(bitLength(number)) / 3.3219280949) - i32(PRECISION))
    : i32(digitCount(number) - PRECISION);
  if (dropDigits(number, excess) && !isNegative(number)) multiplyAdd(number, 1, 1);
  setExponent(number, exponentOf(number) + excess);
}

function stripZeros(number: usize, atMost: u32): void {
  let stripped: u32 = 0;
  // Nine zeros need nine factors of two, which is rarely so by chance.
  while (stripped + 9 <= atMost && !(limb(number, 0) & 511)) {
    copyMagnitude(TRIAL, number);
    if (divideSmall(TRIAL, 1000000000)) break;
    copyMagnitude(number, TRIAL);
    stripped += 9;
  }
  for (; stripped < atMost && isMultipleOfTen(number); stripped++) inline.always(divideSmall(number, 10));
  setExponent(number, exponentOf(number) + stripped);
}

/** Reads and normalises. */
export function readDecimal(number: usize, pointer: u32): bool {
  if (!open(pointer, 2) || !inline.always(readInteger(number, field(pointer, 0)))) return false;
  const isNormal = contentLength - 1 < SHORT_BYTES && inline.always(isShortAndNormal(number));
  const start = inline.always(bytesContent(field(pointer, 1)));
  if (!start || contentLength > 4) return false;
  const exponent = contentLength ? load<i32>(start + contentLength - 4) >> (32 - 8 * contentLength) : 0;
  if (exponent < MIN_EXPONENT || exponent > MAX_EXPONENT) return false;
  setExponent(number, exponent);
  if (!isNormal) normalize(number);
  return exponentOf(number) <= MAX_EXPONENT;
}

/** For a number of four limbs, of which the highest may be zeros: whether `normalize` is sure to leave it as it is. */
function isShortAndNormal(number: usize): bool {
  const fives = (limb(number, 0) + limb(number, 1) + limb(number, 2) + limb(number, 3)) % 5;
  return limb(number, 3) < TOP_LIMB_OF_PRECISION && ((limb(number, 0) & 1) | fives) != 0;
}

/** Normalises a result, writes it, and ends the call. */
export function endWithDecimal(number: usize): i32 {
  normalize(number);
  const length = inline.always(encode(number));
  const room = roomFor(DECIMAL_ROOM + length);
  if (room) return end(takeRoom(inline.always(placeDecimal(room, limbsOf(number), length, exponentOf(number)))), 0);
  const digits = writeBytes(limbsOf(number), length);
  return end(newPair(DECIMAL_TYPE, digits, writeInt32(exponentOf(number))), 0);
}

function readOperands(x: u32, y: u32): bool {
  return begin() && readDecimal(X, x) && readDecimal(Y, y);
}

/** Appends zeros to the digits, and keeps the value. */
function scale(number: usize, digits: u32): void {
  if (!digits) return;
  const power = powerOfTen(digits);
  if (countOf(power) == 1) multiplyAdd(number, u32(limb(power, 0)), 0);
  else {
    multiply(TRIAL, number, power);
    copyMagnitude(number, TRIAL);
  }
  setExponent(number, exponentOf(number) - digits);
}

/** Leaves the exact sum or difference in X. */
function exactSum(x: u32, y: u32, negateY: bool): bool {
  if (!readOperands(x, y)) return false;
  const apart = exponentOf(X) - exponentOf(Y);
  if (abs(apart) > MAX_ALIGNMENT) return false;
  scale(apart > 0 ? X : Y, abs(apart));
  addSigned(negateY);
  return true;
}

/** Writes X divided by Y, and ends the call. */
function endWithQuotient(): i32 {
  if (!countOf(Y)) return DECLINED;
  setNegative(Z, isNegative(X) != isNegative(Y));
  if (!countOf(X) || bitLength(Y) == 1) {
    copyMagnitude(Z, X);
    setExponent(Z, exponentOf(X) - exponentOf(Y));
  } else if (isNegative(Z)) divideToFullPrecision();
  else {
    // Rounding half up looks at one digit past the precision. The rounding of the hundredth digit cannot carry
    // that far, since a divisor of 35 digits gives no run of 65 nines.
    divideScaled(PRECISION + 2 + digitCount(Y) - digitCount(X));
  }
  return endWithDecimal(Z);
}

function divideScaled(digits: u32): void {
  scale(X, digits);
  divide(Z, X, Y);
  setExponent(Z, exponentOf(X) - exponentOf(Y));
}

/** Where a negative quotient is cut depends on its length, so it needs all its digits. */
function divideToFullPrecision(): void {
  const longer = i32(digitCount(X)) - i32(digitCount(Y));
  multiply(Z, longer > 0 ? Y : X, powerOfTen(abs(longer)));
  const leadsLower = longer > 0 ? compare(X, Z) < 0 : compare(Z, Y) < 0;
  // The quotient's digits before the point; 0 or less counts the zeros after it.
  const wholeDigits = longer + i32(!leadsLower);
  divideScaled(QUOTIENT_PRECISION - wholeDigits);
  if (!countOf(X)) return stripZeros(Z, QUOTIENT_PRECISION - max(1, wholeDigits));
  add(X, X, X);
  if (compare(X, Y) >= 0) multiplyAdd(Z, 1, 1);
}

export function bigDecimalPlus(x: u32, y: u32): i32 {
  return exactSum(x, y, false) ? endWithDecimal(X) : DECLINED;
}

export function bigDecimalMinus(x: u32, y: u32): i32 {
  return exactSum(x, y, true) ? endWithDecimal(X) : DECLINED;
}

export function bigDecimalEquals(x: u32, y: u32): i32 {
  return exactSum(x, y, true) ? end(u32(!countOf(X)), 0) : DECLINED;
}

export function bigDecimalTimes(x: u32, y: u32): i32 {
  if (!readOperands(x, y)) return DECLINED;
  multiply(Z, X, Y);
  setNegative(Z, isNegative(X) != isNegative(Y));
  setExponent(Z, exponentOf(X) + exponentOf(Y));
  return endWithDecimal(Z);
}

export function bigDecimalDividedBy(x: u32, y: u32): i32 {
  return readOperands(x, y) ? endWithQuotient() : DECLINED;
}

export function bigIntDividedByDecimal(x: u32, y: u32): i32 {
  if (!begin() || !readInteger(X, x) || !readDecimal(Y, y)) return DECLINED;
  setExponent(X, 0);
  normalize(X);
  return endWithQuotient();
}
