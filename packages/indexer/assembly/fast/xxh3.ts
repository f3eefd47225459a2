// XXH3-128 with a seed, written from the xxHash specification. The proof of indexing takes a new seed for every
// few bytes, which the libraries for JavaScript make cost more than the hash itself.

const PRIME32_1: u64 = 0x9e3779b1;
const PRIME32_2: u64 = 0x85ebca77;
const PRIME32_3: u64 = 0xc2b2ae3d;
const PRIME_1: u64 = 0x9e3779b185ebca87;
const PRIME_2: u64 = 0xc2b2ae3d27d4eb4f;
const PRIME_3: u64 = 0x165667b19e3779f9;
const PRIME_4: u64 = 0x85ebca77c2b2ae63;
const PRIME_5: u64 = 0x27d4eb2f165667c5;

const SECRET = memory.data<u64>([
  0xbe4ba423396cfeb8, 0x1cad21f72c81017c, 0xdb979083e96dd4de, 0x1f67b3b7a4a44072, 0x78e5c0cc4ee679cb,
  0x2172ffcc7dd05a82, 0x8e2443f7744608b8, 0x4c263a81e69035e0, 0xcb00c391bb52283c, 0xa32e531b8b65d088,
  0x4ef90da297486471, 0xd8acdea946ef1938, 0x3f349ce33f76faa8, 0x1d4f0bc7c7bbdcf9, 0x3159b4cd4be0518a,
  0x647378d9c97e9fc8, 0xc3ebd33483acc5ea, 0xeb6313faffa081c5, 0x49daf0b751dd0d17, 0x9e68d429265516d3,
  0xfca1477d58be162b, 0xce31d07ad1b8f88f, 0x280416958f3acb45, 0x7e404bbbcafbd7af,
]);
const SEEDED_SECRET = memory.data(192, 8);
const FIRST_LANES = memory.data<u64>([PRIME32_3, PRIME_1, PRIME_2, PRIME_3, PRIME_4, PRIME32_2, PRIME_5, PRIME32_1]);
const LANES = memory.data(64, 8);

/** The halves of the last hash. */
export let low: u64 = 0;
export let high: u64 = 0;

export function multiplyHigh(a: u64, b: u64): u64 {
  const cross = (a >> 32) * (b & 0xffffffff) + (((a & 0xffffffff) * (b & 0xffffffff)) >> 32);
  const other = (a & 0xffffffff) * (b >> 32) + (cross & 0xffffffff);
  return (a >> 32) * (b >> 32) + (cross >> 32) + (other >> 32);
}

export function xxh3(input: usize, length: usize, seed: u64): void {
  if (length == 0) {
    low = avalanche64(seed ^ flip(64));
    high = avalanche64(seed ^ flip(80));
  } else if (length <= 3) upTo3(input, length, seed);
  else if (length <= 8) upTo8(input, length, seed);
  else if (length <= 16) upTo16(input, length, seed);
  else if (length <= 240) upTo240(input, length, seed);
  else long(input, length, seed);
}

function word(at: usize): u64 {
  return load<u64>(at);
}

function flip(offset: usize): u64 {
  return word(SECRET + offset) ^ word(SECRET + offset + 8);
}

function fold(a: u64, b: u64): u64 {
  return (a * b) ^ multiplyHigh(a, b);
}

function avalanche(value: u64): u64 {
  value = (value ^ (value >> 37)) * 0x165667919e3779f9;
  return value ^ (value >> 32);
}

function avalanche64(value: u64): u64 {
  value = (value ^ (value >> 33)) * PRIME_2;
  value = (value ^ (value >> 29)) * PRIME_3;
  return value ^ (value >> 32);
}

function upTo3(input: usize, length: usize, seed: u64): void {
  const first: u32 = load<u8>(input);
  const middle: u32 = load<u8>(input + (length >> 1));
  const last: u32 = load<u8>(input + length - 1);
  const combined = (first << 16) | (middle << 24) | last | (u32(length) << 8);
  low = avalanche64(u64(combined) ^ (u64(load<u32>(SECRET) ^ load<u32>(SECRET + 4)) + seed));
  high = avalanche64(
    u64(rotl<u32>(bswap(combined), 13)) ^ (u64(load<u32>(SECRET + 8) ^ load<u32>(SECRET + 12)) - seed),
  );
}

function upTo8(input: usize, length: usize, seed: u64): void {
  seed ^= u64(bswap(u32(seed))) << 32;
  const keyed = (u64(load<u32>(input)) + (u64(load<u32>(input + length - 4)) << 32)) ^ (flip(16) + seed);
  const factor = PRIME_1 + (u64(length) << 2);
  let lower = keyed * factor;
  const upper = multiplyHigh(keyed, factor) + (lower << 1);
  lower ^= upper >> 3;
  lower = (lower ^ (lower >> 35)) * 0x9fb21c651e98df25;
  low = lower ^ (lower >> 28);
  high = avalanche(upper);
}

function upTo16(input: usize, length: usize, seed: u64): void {
  const last = word(input + length - 8);
  const keyed = word(input) ^ last ^ (flip(32) - seed);
  const keyedLast = last ^ (flip(48) + seed);
  const upper = multiplyHigh(keyed, PRIME_1) + keyedLast + (keyedLast & 0xffffffff) * (PRIME32_2 - 1);
  const lower = (keyed * PRIME_1 + (u64(length - 1) << 54)) ^ bswap(upper);
  low = avalanche(lower * PRIME_2);
  high = avalanche(multiplyHigh(lower, PRIME_2) + upper * PRIME_2);
}

function mix16(input: usize, secret: usize, seed: u64): u64 {
  return fold(word(input) ^ (word(secret) + seed), word(input + 8) ^ (word(secret + 8) - seed));
}

function mix32(a: usize, b: usize, secret: usize, seed: u64): void {
  low = (low + mix16(a, secret, seed)) ^ (word(b) + word(b + 8));
  high = (high + mix16(b, secret + 16, seed)) ^ (word(a) + word(a + 8));
}

function upTo240(input: usize, length: usize, seed: u64): void {
  low = u64(length) * PRIME_1;
  high = 0;
  const end = input + length;
  if (length <= 128) {
    for (let i = i32(length - 1) >> 5; i >= 0; i--) mix32(input + 16 * i, end - 16 * (i + 1), SECRET + 32 * i, seed);
  } else {
    for (let at: usize = 0; at < 128; at += 32) mix32(input + at, input + at + 16, SECRET + at, seed);
    low = avalanche(low);
    high = avalanche(high);
    for (let at: usize = 128; at + 32 <= length; at += 32) mix32(input + at, input + at + 16, SECRET + at - 125, seed);
    mix32(end - 16, end - 32, SECRET + 103, 0 - seed);
  }
  const upper = low * PRIME_1 + high * PRIME_4 + (u64(length) - seed) * PRIME_2;
  low = avalanche(low + high);
  high = 0 - avalanche(upper);
}

function long(input: usize, length: usize, seed: u64): void {
  for (let at: usize = 0; at < 192; at += 8)
    store<u64>(SEEDED_SECRET + at, word(SECRET + at) + (at & 8 ? 0 - seed : seed));
  memory.copy(LANES, FIRST_LANES, 64);
  const stripes = (length - 1) >> 6;
  for (let i: usize = 0; i < stripes; i++) {
    accumulate(input + 64 * i, SEEDED_SECRET + 8 * (i & 15));
    if ((i & 15) == 15) scramble();
  }
  accumulate(input + length - 64, SEEDED_SECRET + 121);
  low = merge(SEEDED_SECRET + 11, u64(length) * PRIME_1);
  high = merge(SEEDED_SECRET + 117, ~(u64(length) * PRIME_2));
}

function accumulate(input: usize, secret: usize): void {
  for (let at: usize = 0; at < 64; at += 8) {
    const keyed = word(input + at) ^ word(secret + at);
    store<u64>(LANES + (at ^ 8), word(LANES + (at ^ 8)) + word(input + at));
    store<u64>(LANES + at, word(LANES + at) + (keyed & 0xffffffff) * (keyed >> 32));
  }
}

function scramble(): void {
  for (let at: usize = 0; at < 64; at += 8) {
    const lane = word(LANES + at);
    store<u64>(LANES + at, (lane ^ (lane >> 47) ^ word(SEEDED_SECRET + 128 + at)) * PRIME32_1);
  }
}

function merge(secret: usize, sum: u64): u64 {
  for (let at: usize = 0; at < 64; at += 16) {
    sum += fold(word(LANES + at) ^ word(secret + at), word(LANES + at + 8) ^ word(secret + at + 8));
  }
  return avalanche(sum);
}
