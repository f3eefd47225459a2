// Decimal arithmetic that agrees with graph-node digit for digit. Its results reach the proof of indexing, so the
// oddities of the library behind it (bigdecimal 0.1.2) are part of the contract.
import { bitLength, digitCount, powerOfTen } from "./magnitude.ts";
import type { BigDecimal } from "./value.ts";

export const ZERO_DECIMAL: BigDecimal = { digits: 0n, exponent: 0 };
export const MIN_DECIMAL_EXPONENT = -6143;
export const MAX_DECIMAL_EXPONENT = 6144;

const PRECISION = 34;
const QUOTIENT_PRECISION = 100;
const TOO_PRECISE = powerOfTen(PRECISION);
const BITS_PER_DIGIT = 3.3219280949;

/**
 * Cuts to 34 significant digits and strips trailing zeros. A positive value rounds half up. A negative one is
 * truncated, and its length is only estimated, so it often keeps 35 digits and a second pass may shorten it again.
 */
export function normalizeDecimal(value: BigDecimal): BigDecimal {
  const { digits, exponent } = value;
  if (digits === 0n) return ZERO_DECIMAL;
  if (digits >= TOO_PRECISE) {
    const excess = digitCount(digits) - PRECISION;
    const rounded = (digits + 5n * powerOfTen(excess - 1)) / powerOfTen(excess);
    return stripZeros(rounded, exponent + excess, Infinity);
  }
  if (digits < 0n && -digits >= TOO_PRECISE) {
    const excess = Math.max(0, Math.floor(bitLength(digits) / BITS_PER_DIGIT) - PRECISION);
    return stripZeros(digits / powerOfTen(excess), exponent + excess, Infinity);
  }
  return digits % 10n === 0n ? stripZeros(digits, exponent, Infinity) : value;
}

/** Whether a mapping may pass this normalised value to the host. */
export function isDecimalInRange(value: BigDecimal): boolean {
  return value.exponent >= MIN_DECIMAL_EXPONENT && value.exponent <= MAX_DECIMAL_EXPONENT;
}

export function addDecimals(x: BigDecimal, y: BigDecimal): BigDecimal {
  const exponent = Math.min(x.exponent, y.exponent);
  return normalizeDecimal({ digits: digitsAt(x, exponent) + digitsAt(y, exponent), exponent });
}

export function subtractDecimals(x: BigDecimal, y: BigDecimal): BigDecimal {
  const exponent = Math.min(x.exponent, y.exponent);
  return normalizeDecimal({ digits: digitsAt(x, exponent) - digitsAt(y, exponent), exponent });
}

export function multiplyDecimals(x: BigDecimal, y: BigDecimal): BigDecimal {
  return normalizeDecimal({ digits: x.digits * y.digits, exponent: x.exponent + y.exponent });
}

/** Divides to 100 digits, then normalises. Throws a RangeError for a zero divisor. */
export function divideDecimals(x: BigDecimal, y: BigDecimal): BigDecimal {
  if (y.digits === 0n) throw new RangeError("Division by zero");
  if (x.digits === 0n) return ZERO_DECIMAL;
  let dividend = x.digits < 0n ? -x.digits : x.digits;
  const divisor = y.digits < 0n ? -y.digits : y.digits;

  let lead = Math.max(0, digitCount(divisor) - digitCount(dividend));
  if (dividend * powerOfTen(lead) < divisor) lead++;
  dividend *= powerOfTen(lead);
  const tail = Math.max(0, QUOTIENT_PRECISION - digitCount(dividend / divisor));
  dividend *= powerOfTen(tail);

  const quotient = dividend / divisor;
  const remainder = dividend - quotient * divisor;
  const exponent = x.exponent - y.exponent - lead - tail;
  // Long division stops at an exact result, and the length of a negative result decides where it is cut.
  const magnitude =
    remainder === 0n
      ? stripZeros(quotient, exponent, tail)
      : { digits: remainder * 2n >= divisor ? quotient + 1n : quotient, exponent };
  const negative = x.digits < 0n !== y.digits < 0n;
  return normalizeDecimal(negative ? { digits: -magnitude.digits, exponent: magnitude.exponent } : magnitude);
}

/** Orders by value, whatever the representation: -1, 0 or 1. */
export function compareDecimals(x: BigDecimal, y: BigDecimal): number {
  const exponent = Math.min(x.exponent, y.exponent);
  const difference = digitsAt(x, exponent) - digitsAt(y, exponent);
  return difference === 0n ? 0 : difference < 0n ? -1 : 1;
}

function digitsAt(value: BigDecimal, exponent: number): bigint {
  return value.exponent === exponent ? value.digits : value.digits * powerOfTen(value.exponent - exponent);
}

function stripZeros(digits: bigint, exponent: number, atMost: number): BigDecimal {
  let stripped = 0;
  if (digits % 10n === 0n) {
    for (let step = 16; step >= 1; step /= 4) {
      const unit = powerOfTen(step);
      while (stripped + step <= atMost && digits % unit === 0n) {
        digits /= unit;
        stripped += step;
      }
    }
  }
  return { digits, exponent: exponent + stripped };
}
