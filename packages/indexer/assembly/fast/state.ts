// The 128- and 192-bit arithmetic of the fast proof of indexing. A state is 24 bytes of mixer and an 8-byte counter.
// Addresses lie on a stack, so that a value's children are one level above it.
import { high, low, multiplyHigh, xxh3 } from "./xxh3";

const CHILD_FACTOR: u64 = 486187739;
const MAX_LEVELS = 512;
const ADDRESSES = memory.data(16 * MAX_LEVELS, 16);
const TAG = memory.data(1);

export function root(level: usize): void {
  store<u64>(ADDRESSES + 16 * level, 17);
  store<u64>(ADDRESSES + 16 * level, 0, 8);
}

/** Puts a child of the address at `level` on the next level. */
export function child(level: usize, index: u32): void {
  const at = ADDRESSES + 16 * level;
  const parent = load<u64>(at);
  const lower = parent * CHILD_FACTOR + index;
  store<u64>(at, lower, 16);
  store<u64>(at, load<u64>(at, 8) * CHILD_FACTOR + multiplyHigh(parent, CHILD_FACTOR) + u64(lower < index), 24);
}

export function reset(state: usize): void {
  store<u64>(state, 0xe000000000000001);
  store<u64>(state, u64.MAX_VALUE, 8);
  store<u64>(state, u64.MAX_VALUE, 16);
  store<u64>(state, 0, 24);
}

export function write(state: usize, level: usize, bytes: usize, length: usize): void {
  const at = ADDRESSES + 16 * level;
  xxh3(bytes, length, load<u64>(at));
  mix(state, load<u64>(at, 8) & (u64.MAX_VALUE >> 1), low, high, 1);
}

export function writeTag(state: usize, level: usize, tag: u8): void {
  store<u8>(TAG, tag);
  write(state, level, TAG, 1);
}

export function combine(state: usize, other: usize): void {
  mix(state, load<u64>(other), load<u64>(other, 8), load<u64>(other, 16), load<u64>(other, 24));
}

/** Stores the 16 bytes of XXH3-128, little-endian. */
export function hash(out: usize, bytes: usize, length: usize, seed: u64): void {
  xxh3(bytes, length, seed);
  store<u64>(out, low);
  store<u64>(out, high, 8);
}

let sum0: u64 = 0;
let sum1: u64 = 0;
let sum2: u64 = 0;

/** x becomes P + Q(x + y) + 8xy modulo 2^192, worked out as P + Qy + x(Q + 8y). */
function mix(state: usize, y0: u64, y1: u64, y2: u64, writes: u64): void {
  const q: u64 = 0xfffffffffffffff9;
  const t0 = (y0 << 3) + q;
  const carry = u64(t0 < q);
  const t1 = ((y1 << 3) | (y0 >> 61)) + carry;
  const t2 = ((y2 << 3) | (y1 >> 61)) + u64(t1 < carry);
  const x0 = load<u64>(state);
  const x1 = load<u64>(state, 8);

  sum0 = 0x2000000000000007;
  sum1 = 0x1ffffffffffffffe;
  sum2 = y2 * q + x0 * t2 + x1 * t1 + load<u64>(state, 16) * t0;
  addLowProduct(y0, q);
  addLowProduct(x0, t0);
  addMiddleProduct(y1, q);
  addMiddleProduct(x0, t1);
  addMiddleProduct(x1, t0);

  store<u64>(state, sum0);
  store<u64>(state, sum1, 8);
  store<u64>(state, sum2, 16);
  store<u64>(state, load<u64>(state, 24) + writes, 24);
}

function addLowProduct(a: u64, b: u64): void {
  sum0 += a * b;
  // The high half of a product is at most 2^64 - 2, so it has room for the carry.
  const upper = multiplyHigh(a, b) + u64(sum0 < a * b);
  sum1 += upper;
  sum2 += u64(sum1 < upper);
}

function addMiddleProduct(a: u64, b: u64): void {
  sum1 += a * b;
  sum2 += multiplyHigh(a, b) + u64(sum1 < a * b);
}
