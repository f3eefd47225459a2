// Multiplication modulo the legacy proof's prime of 2049 bits, which is nearly all of that proof's cost.
//
// WebAssembly has no wide integer multiplication, but it multiplies and adds two doubles in one instruction. So a
// residue is 88 doubles, each a signed digit in base 2^24 of at most 2^23 and a little. A sum of 90 products of such
// digits stays below 2^53, so nothing is ever rounded, whether or not the processor fuses the two operations.
// A residue is congruent to its value and below 2^2079 in size; only `toBytes` reduces it in full.

const DIGITS: usize = 88;
export const RESIDUE_BYTES: usize = 8 * DIGITS;
const BASE: f64 = 16777216;
/** Every value below the modulus fits in this many digits. */
const MODULUS_DIGITS: usize = 86;
const HIGH_DIGITS: usize = 2 * DIGITS - MODULUS_DIGITS;
/** How many digits of a result one pass keeps in registers. */
const STRIP: usize = 22;
const STRIP_BYTES: usize = 8 * STRIP;

const MODULUS = memory.data(8 * 88, 16);
/** Row i is BASE^(MODULUS_DIGITS + i) modulo the modulus. It is stored strip by strip, in the order of reading. */
const POWERS = memory.data(8 * 88 * 90, 64);
/** A copy of one factor between zeros, so that a strip may run past either end. */
const PADDED = memory.data(8 * (24 + 88 + 24), 64) + 8 * 24;
const PRODUCT = memory.data(8 * 176, 64);
const SCRATCH = memory.data(8 * 88, 64);
const SCRATCH_BYTES = memory.data(3 * 88 + 16, 16);
/** The modulus divided by BASE^82. */
let modulusTop: f64 = 0;

/** Takes the modulus as 264 little-endian bytes. It must be called before anything else here. */
export function setModulus(bytes: usize): void {
  fromBytes(MODULUS, bytes);
  modulusTop = topOf(MODULUS);
  setOne(SCRATCH);
  for (let power: usize = 1; power < MODULUS_DIGITS + HIGH_DIGITS; power++) {
    memory.copy(SCRATCH + 8, SCRATCH, RESIDUE_BYTES - 8);
    store<f64>(SCRATCH, 0);
    toBytes(SCRATCH_BYTES, SCRATCH);
    fromBytes(SCRATCH, SCRATCH_BYTES);
    if (power < MODULUS_DIGITS) continue;
    for (let strip: usize = 0; strip < DIGITS / STRIP; strip++) {
      const row = POWERS + STRIP_BYTES * (strip * HIGH_DIGITS + power - MODULUS_DIGITS);
      memory.copy(row, SCRATCH + STRIP_BYTES * strip, STRIP_BYTES);
    }
  }
}

export function setOne(residue: usize): void {
  memory.fill(residue, 0, RESIDUE_BYTES);
  store<f64>(residue, 1);
}

export function copyResidue(to: usize, from: usize): void {
  for (let at: usize = 0; at < RESIDUE_BYTES; at += 16) v128.store(to + at, v128.load(from + at));
}

/** Reads 264 little-endian bytes, of which the last is zero. It may read 4 more. */
export function fromBytes(residue: usize, bytes: usize): void {
  let before = i32x4.splat(0);
  for (let at: usize = 0; at < RESIDUE_BYTES; at += 32, bytes += 12) {
    const packed = v128.load(bytes);
    const spread = i8x16.shuffle(packed, packed, 0, 0, 1, 2, 3, 3, 4, 5, 6, 6, 7, 8, 9, 9, 10, 11);
    // A digit whose top bit is set counts as negative, and the next digit makes up for it.
    const borrowed = i32x4.shr_u(spread, 31);
    const digits = i32x4.add(i32x4.shr_s(spread, 8), v128.shuffle<i32>(before, borrowed, 3, 4, 5, 6));
    before = borrowed;
    v128.store(residue + at, f64x2.convert_low_i32x4_s(digits));
    v128.store(residue + at, f64x2.convert_low_i32x4_s(v128.shuffle<i32>(digits, digits, 2, 3, 2, 3)), 16);
  }
}

/** Writes the least value that is congruent as 264 little-endian bytes, and one more. Gives its significant length. */
export function toBytes(bytes: usize, residue: usize): usize {
  // The margin is larger than the estimate's error, so the quotient is right or one too large.
  const quotient = i64(floor(topOf(residue) / modulusTop + 0.0001));
  if (subtractMultiple(bytes, residue, quotient) < 0) subtractMultiple(bytes, residue, quotient - 1);
  let length: usize = 3 * MODULUS_DIGITS;
  while (length && !load<u8>(bytes + length - 1)) length--;
  return length;
}

function topOf(residue: usize): f64 {
  let top: f64 = 0;
  for (let digit = DIGITS - 1; digit >= 82; digit--) top = top * BASE + load<f64>(residue + 8 * digit);
  return top;
}

/** Gives the last carry, which is negative if the difference is. */
function subtractMultiple(bytes: usize, residue: usize, quotient: i64): i64 {
  let carry: i64 = 0;
  for (let digit: usize = 0; digit < DIGITS; digit++) {
    carry += i64(wholeNumber(residue + 8 * digit)) - quotient * i64(wholeNumber(MODULUS + 8 * digit));
    store<u32>(bytes + 3 * digit, u32(carry));
    carry >>= 24;
  }
  return carry;
}

/** Adding 1.5 * 2^52 leaves a small whole number in the low bits, which costs less than a checked conversion. */
function wholeNumber(at: usize): i32 {
  return i32(reinterpret<i64>(load<f64>(at) + 6755399441055744.0));
}

/** Where the next call of `multiply` takes its second factor from. */
export const FACTOR = PADDED;

/** Puts `other` times the residue at FACTOR into `result`, which may be `other`. */
export function multiply(result: usize, other: usize): void {
  for (let first: isize = 0; first < isize(2 * DIGITS); first += STRIP) {
    const from = max<isize>(0, first - isize(DIGITS));
    const to = min<isize>(DIGITS, first + STRIP);
    sumStrip(PRODUCT + 8 * first, other + 8 * from, other + 8 * to, PADDED + 8 * (first - from), -8);
  }
  carryOver(PRODUCT, PRODUCT + 2 * RESIDUE_BYTES);

  // Each high digit stands for a multiple of a power of the base, whose residue is known.
  const high = PRODUCT + 8 * MODULUS_DIGITS;
  for (let at: usize = 0; at < RESIDUE_BYTES; at += STRIP_BYTES) {
    sumStrip(result + at, high, high + 8 * HIGH_DIGITS, POWERS + at * HIGH_DIGITS, STRIP_BYTES);
  }
  for (let at: usize = 0; at < 8 * MODULUS_DIGITS; at += 16) {
    v128.store(result + at, f64x2.add(v128.load(result + at), v128.load(PRODUCT + at)));
  }
  carryOver(result, result + RESIDUE_BYTES);
}

/** Sums the products of each digit from `digit` to `end` with a row of STRIP digits. Rows lie `step` bytes apart. */
function sumStrip(out: usize, digit: usize, end: usize, row: usize, step: isize): void {
  const zero = f64x2.splat(0);
  // prettier-ignore
  let s0 = zero, s1 = zero, s2 = zero, s3 = zero, s4 = zero, s5 = zero, s6 = zero, s7 = zero, s8 = zero, s9 = zero, s10 = zero;
  do {
    const factor = v128.load_splat<f64>(digit);
    s0 = f64x2.relaxed_madd(factor, v128.load(row), s0);
    s1 = f64x2.relaxed_madd(factor, v128.load(row, 16), s1);
    s2 = f64x2.relaxed_madd(factor, v128.load(row, 32), s2);
    s3 = f64x2.relaxed_madd(factor, v128.load(row, 48), s3);
    s4 = f64x2.relaxed_madd(factor, v128.load(row, 64), s4);
    s5 = f64x2.relaxed_madd(factor, v128.load(row, 80), s5);
    s6 = f64x2.relaxed_madd(factor, v128.load(row, 96), s6);
    s7 = f64x2.relaxed_madd(factor, v128.load(row, 112), s7);
    s8 = f64x2.relaxed_madd(factor, v128.load(row, 128), s8);
    s9 = f64x2.relaxed_madd(factor, v128.load(row, 144), s9);
    s10 = f64x2.relaxed_madd(factor, v128.load(row, 160), s10);
    row += step;
    digit += 8;
  } while (digit < end);
  v128.store(out, s0);
  v128.store(out, s1, 16);
  v128.store(out, s2, 32);
  v128.store(out, s3, 48);
  v128.store(out, s4, 64);
  v128.store(out, s5, 80);
  v128.store(out, s6, 96);
  v128.store(out, s7, 112);
  v128.store(out, s8, 128);
  v128.store(out, s9, 144);
  v128.store(out, s10, 160);
}

/** Brings sums of up to 2^53 back to digits. Each passes its excess to the next, twice, and none waits for another. */
function carryOver(start: usize, end: usize): void {
  const inverse = f64x2.splat(1 / BASE);
  const negated = f64x2.splat(-BASE);
  let firstBefore = f64x2.splat(0);
  let secondBefore = firstBefore;
  for (let at = start; at < end; at += 16) {
    const sums = v128.load(at);
    const first = f64x2.nearest(f64x2.mul(sums, inverse));
    const smaller = f64x2.add(f64x2.relaxed_madd(first, negated, sums), v128.shuffle<f64>(firstBefore, first, 1, 2));
    const second = f64x2.nearest(f64x2.mul(smaller, inverse));
    const rest = f64x2.relaxed_madd(second, negated, smaller);
    v128.store(at, f64x2.add(rest, v128.shuffle<f64>(secondBefore, second, 1, 2)));
    firstBefore = first;
    secondBefore = second;
  }
}
