// Whole numbers of a few hundred digits, in fixed places. A number is a count of limbs, a sign, a decimal exponent,
// and its magnitude in 32-bit limbs with no zero at the top. The functions here work on the magnitude alone.

const LIMBS: usize = 12;
/** The places that the built-in functions work in. Each holds 40 limbs. */
export const X = memory.data(12 + 4 * 40, 8);
export const Y = memory.data(12 + 4 * 40, 8);
export const Z = memory.data(12 + 4 * 40, 8);

const POWER_COUNT: usize = 200;
const POWER_BYTES: usize = LIMBS + 4 * 22;
const POWERS = memory.data(200 * (12 + 4 * 22), 8);
const BILLION: u32 = 1000000000;

export function countOf(number: usize): u32 {
  return load<u32>(number);
}

export function isNegative(number: usize): bool {
  return load<bool>(number, 4);
}

export function setNegative(number: usize, negative: bool): void {
  store<bool>(number, negative, 4);
}

export function exponentOf(number: usize): i32 {
  return load<i32>(number, 8);
}

export function setExponent(number: usize, exponent: i32): void {
  store<i32>(number, exponent, 8);
}

export function limbsOf(number: usize): usize {
  return number + LIMBS;
}

export function limb(number: usize, index: u32): u64 {
  return load<u32>(number + 4 * index, LIMBS);
}

export function setLimb(number: usize, index: u32, value: u64): void {
  store<u32>(number + 4 * index, u32(value), LIMBS);
}

/** Takes the first `count` limbs for the magnitude, but for the zeros at their top. */
export function setCount(number: usize, count: u32): void {
  while (count && !limb(number, count - 1)) count--;
  store<u32>(number, count);
}

export function setTwoWords(number: usize, low: u64, high: u64): void {
  store<u64>(number, low, LIMBS);
  store<u64>(number, high, LIMBS + 8);
  const bits = u32(select<u64>(128 - clz(high), 64 - clz(low), high != 0));
  store<u32>(number, (bits + 31) >> 5);
}

export function copyMagnitude(to: usize, from: usize): void {
  const count = countOf(from);
  for (let index: u32 = 0; index < count; index++) setLimb(to, index, limb(from, index));
  store<u32>(to, count);
}

export function bitLength(number: usize): u32 {
  const count = countOf(number);
  return count ? 32 * count - clz(u32(limb(number, count - 1))) : 0;
}

export function compare(a: usize, b: usize): i32 {
  let index = countOf(a);
  if (index != countOf(b)) return index < countOf(b) ? -1 : 1;
  while (index--) if (limb(a, index) != limb(b, index)) return limb(a, index) < limb(b, index) ? -1 : 1;
  return 0;
}

/** `sum` may be either operand. */
export function add(sum: usize, a: usize, b: usize): void {
  const countA = countOf(a);
  const countB = countOf(b);
  const count = max(countA, countB) + 1;
  let carry: u64 = 0;
  for (let index: u32 = 0; index < count; index++, carry >>= 32) {
    carry += (index < countA ? limb(a, index) : 0) + (index < countB ? limb(b, index) : 0);
    setLimb(sum, index, carry);
  }
  setCount(sum, count);
}

/** `a` must not be less than `b`. `difference` may be either operand. */
export function subtract(difference: usize, a: usize, b: usize): void {
  const count = countOf(a);
  const countB = countOf(b);
  let borrow: i64 = 0;
  for (let index: u32 = 0; index < count; index++, borrow >>= 32) {
    borrow += i64(limb(a, index)) - i64(index < countB ? limb(b, index) : 0);
    setLimb(difference, index, borrow);
  }
  setCount(difference, count);
}

/** `product` may be neither operand. */
export function multiply(product: usize, a: usize, b: usize): void {
  const countA = countOf(a);
  const countB = countOf(b);
  for (let index: u32 = 0; index < countB; index++) setLimb(product, index, 0);
  for (let row: u32 = 0; row < countA; row++) {
    const factor = limb(a, row);
    let carry: u64 = 0;
    for (let index: u32 = 0; index < countB; index++, carry >>= 32) {
      carry += factor * limb(b, index) + limb(product, row + index);
      setLimb(product, row + index, carry);
    }
    setLimb(product, row + countB, carry);
  }
  setCount(product, countA + countB);
}

export function multiplyAdd(number: usize, factor: u32, addend: u32): void {
  const count = countOf(number);
  let carry = u64(addend);
  for (let index: u32 = 0; index < count; index++, carry >>= 32) {
    carry += limb(number, index) * factor;
    setLimb(number, index, carry);
  }
  setLimb(number, count, carry);
  setCount(number, count + 1);
}

/** Gives the remainder. */
export function divideSmall(number: usize, divisor: u32): u32 {
  let rest: u64 = 0;
  for (let index = countOf(number); index--;) {
    const dividend = (rest << 32) | limb(number, index);
    const quotient = dividend / divisor;
    setLimb(number, index, quotient);
    rest = dividend - quotient * divisor;
  }
  setCount(number, countOf(number));
  return u32(rest);
}

/** Long division, as in Knuth's algorithm D. It leaves the remainder in `dividend`, and `divisor` as it was. */
export function divide(quotient: usize, dividend: usize, divisor: usize): void {
  const size = countOf(divisor);
  if (size == 1) {
    copyMagnitude(quotient, dividend);
    setLimb(dividend, 0, divideSmall(quotient, u32(limb(divisor, 0))));
    setCount(dividend, 1);
    return;
  }
  const count = countOf(dividend);
  setCount(quotient, 0);
  if (count < size) return;

  // With the divisor's top bit set, a limb guessed from the leading limbs is at most two too large.
  const shift = clz(u32(limb(divisor, size - 1)));
  multiplyAdd(divisor, 1 << shift, 0);
  multiplyAdd(dividend, 1 << shift, 0);
  const top = limb(divisor, size - 1);
  for (let place = count - size + 1; place--;) {
    const leading = (limb(dividend, place + size) << 32) | limb(dividend, place + size - 1);
    let guess = min<u64>(leading / top, 0xffffffff);
    let overdrawn = addMultiple(dividend, place, divisor, guess, true);
    for (; overdrawn; guess--) overdrawn = !addMultiple(dividend, place, divisor, 1, false);
    setLimb(quotient, place, guess);
  }
  setCount(quotient, count - size + 1);
  setCount(dividend, size);
  shiftRight(dividend, shift);
  shiftRight(divisor, shift);
}

/** Adds or subtracts `factor` times `other` at limb `place`. True if a carry or a borrow leaves the top limb. */
function addMultiple(number: usize, place: u32, other: usize, factor: u64, negated: bool): bool {
  const size = countOf(other);
  let product: u64 = 0;
  let carry: i64 = 0;
  for (let index: u32 = 0; index <= size; index++, product >>= 32, carry >>= 32) {
    if (index < size) product += factor * limb(other, index);
    const part = i64(product & 0xffffffff);
    carry += i64(limb(number, place + index)) + (negated ? -part : part);
    setLimb(number, place + index, carry);
  }
  return carry != 0;
}

function shiftRight(number: usize, bits: u32): void {
  const count = countOf(number);
  setLimb(number, count, 0);
  for (let index: u32 = 0; index < count; index++) {
    setLimb(number, index, ((limb(number, index + 1) << 32) | limb(number, index)) >> bits);
  }
  setCount(number, count);
}

/** For an exponent below 200. */
export function powerOfTen(exponent: u32): usize {
  if (!countOf(POWERS)) {
    setLimb(POWERS, 0, 1);
    setCount(POWERS, 1);
    for (let power = POWERS + POWER_BYTES; power < POWERS + POWER_COUNT * POWER_BYTES; power += POWER_BYTES) {
      copyMagnitude(power, power - POWER_BYTES);
      multiplyAdd(power, 10, 0);
    }
  }
  return POWERS + usize(exponent) * POWER_BYTES;
}

/** For a number of at most 20 limbs. */
export function digitCount(number: usize): u32 {
  const estimate = u32(f64(bitLength(number)) * 0.3010299956639812);
  return estimate + u32(compare(number, powerOfTen(estimate)) >= 0);
}

/** Drops this many decimal digits. True if the highest of them was 5 or more. */
export function dropDigits(number: usize, digits: u32): bool {
  // Inlined, a division by a constant becomes a multiplication.
  for (; digits > 9; digits -= 9) inline.always(divideSmall(number, BILLION));
  const divisor = u32(limb(powerOfTen(digits), 0));
  return divideSmall(number, divisor) << 1 >= divisor;
}

/** As 2^32 leaves 1 when divided by 5, so does every limb's weight. */
export function isMultipleOfTen(number: usize): bool {
  if (limb(number, 0) & 1) return false;
  let sum: u64 = 0;
  for (let index = countOf(number); index--;) sum += limb(number, index);
  return sum % 5 == 0;
}
