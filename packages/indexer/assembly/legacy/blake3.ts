// BLAKE3, written from its specification. The legacy proof wants 256 bytes of output for a few bytes of input, which
// are four compressions that differ only in their counter. So the compression works on four lanes at once.

const BLOCK_BYTES: usize = 64;
const CHUNK_BLOCKS: u32 = 16;
const CHUNK_START: u32 = 1;
const CHUNK_END: u32 = 2;
const PARENT: u32 = 4;
const ROOT: u32 = 8;

const IV = memory.data<u32>([
  0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
]);
const PERMUTATION = memory.data<u8>([2, 6, 3, 10, 7, 0, 4, 13, 1, 11, 12, 5, 9, 14, 15, 8]);
/** For each of the seven rounds, the offsets in a block of the 16 words that it takes. */
const SCHEDULE = memory.data(7 * 16);

/** Sixteen words of four lanes. */
const STATE = memory.data(256, 16);
const CHAINING_VALUE = memory.data(32, 16);
const BLOCK = memory.data(64, 16);
/** The chaining values of finished subtrees, the largest first. */
const SUBTREES = memory.data(32 * 32, 16);

let blockLength: usize = 0;
let blocksInChunk: u32 = 0;
let chunks: u32 = 0;
let subtreesEnd: usize = SUBTREES;

for (let word: usize = 0; word < 16; word++) store<u8>(SCHEDULE + word, 4 * word);
for (let at: usize = 16; at < 7 * 16; at++) {
  store<u8>(SCHEDULE + at, load<u8>(SCHEDULE + (at & ~15) - 16 + load<u8>(PERMUTATION + (at & 15))));
}

/** Puts 256 bytes of the hash of the input at `out`. */
export function blake3(out: usize, input: usize, length: usize): void {
  begin();
  update(input, length);
  finish(out);
}

export function begin(): void {
  copyChainingValue(CHAINING_VALUE, IV);
  blockLength = 0;
  blocksInChunk = 0;
  chunks = 0;
  subtreesEnd = SUBTREES;
}

/** It may read up to 15 bytes past the input. */
export function update(input: usize, length: usize): void {
  while (length) {
    // The last block has other flags, so a full block waits until more input comes.
    if (blockLength == BLOCK_BYTES) endBlock();
    const taken = min(length, BLOCK_BYTES - blockLength);
    let at: usize = 0;
    for (; at + 16 <= taken; at += 16) v128.store(BLOCK + blockLength + at, v128.load(input + at));
    for (; at < taken; at++) store<u8>(BLOCK + blockLength + at, load<u8>(input + at));
    blockLength += taken;
    input += taken;
    length -= taken;
  }
}

/** Puts the first 256 bytes of output at `out`. */
export function finish(out: usize): void {
  const kept = i8x16.splat(i8(blockLength));
  for (let at: usize = 0; at < BLOCK_BYTES; at += 16) {
    const positions = i8x16.add(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), i8x16.splat(i8(at)));
    v128.store(BLOCK + at, v128.and(v128.load(BLOCK + at), i8x16.lt_s(positions, kept)));
  }
  let flags = CHUNK_END | (blocksInChunk ? 0 : CHUNK_START);
  for (let counter = chunks; subtreesEnd > SUBTREES; counter = 0, flags = PARENT) {
    compress(i32x4.splat(counter), flags);
    takeChainingValue(BLOCK + 32);
    startParent();
  }
  compress(i32x4(0, 1, 2, 3), flags | ROOT);
  for (let word: usize = 0; word < 8; word++) {
    const upper = v128.load(STATE + 16 * word, 128);
    storeLanes(out + 4 * word, v128.xor(v128.load(STATE + 16 * word), upper));
    storeLanes(out + 4 * word + 32, v128.xor(upper, v128.load_splat<u32>(CHAINING_VALUE + 4 * word)));
  }
}

function storeLanes(at: usize, lanes: v128): void {
  v128.store_lane<u32>(at, lanes, 0);
  v128.store_lane<u32>(at + 64, lanes, 1);
  v128.store_lane<u32>(at + 128, lanes, 2);
  v128.store_lane<u32>(at + 192, lanes, 3);
}

function endBlock(): void {
  const endsChunk = blocksInChunk == CHUNK_BLOCKS - 1;
  compress(i32x4.splat(chunks), (blocksInChunk ? 0 : CHUNK_START) | (endsChunk ? CHUNK_END : 0));
  if (endsChunk) endChunk();
  else {
    takeChainingValue(CHAINING_VALUE);
    blocksInChunk++;
  }
  blockLength = 0;
}

/** Each zero at the end of the count of chunks is a pair of subtrees that is now complete. */
function endChunk(): void {
  chunks++;
  for (let pairs = ctz(chunks); pairs > 0; pairs--) {
    takeChainingValue(BLOCK + 32);
    startParent();
    compress(i32x4.splat(0), PARENT);
  }
  takeChainingValue(subtreesEnd);
  subtreesEnd += 32;
  copyChainingValue(CHAINING_VALUE, IV);
  blocksInChunk = 0;
}

/** Makes the block a parent of the last subtree and of the chaining value in the block's second half. */
function startParent(): void {
  subtreesEnd -= 32;
  copyChainingValue(BLOCK, subtreesEnd);
  copyChainingValue(CHAINING_VALUE, IV);
  blockLength = BLOCK_BYTES;
}

function copyChainingValue(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

function takeChainingValue(to: usize): void {
  for (let word: usize = 0; word < 8; word++) {
    store<u32>(to + 4 * word, load<u32>(STATE + 16 * word) ^ load<u32>(STATE + 16 * word, 128));
  }
}

function compress(counters: v128, flags: u32): void {
  for (let word: usize = 0; word < 8; word++) {
    v128.store(STATE + 16 * word, v128.load_splat<u32>(CHAINING_VALUE + 4 * word));
  }
  for (let word: usize = 0; word < 4; word++) v128.store(STATE + 16 * word, v128.load_splat<u32>(IV + 4 * word), 128);
  v128.store(STATE, counters, 192);
  v128.store(STATE, i32x4.splat(0), 208);
  v128.store(STATE, i32x4.splat(i32(blockLength)), 224);
  v128.store(STATE, i32x4.splat(flags), 240);
  // A round mixes the four columns and then the four diagonals.
  for (let step: usize = 0; step < 7 * 8; step++) mix(16 * step, (step & 4) << 2, SCHEDULE + 2 * step);
}

/** Mixes a word of each row. From one row to the next, the word lies `slant` bytes further on. */
function mix(column: usize, slant: usize, words: usize): void {
  const atA = column & 48;
  const atB = (column + slant) & 48;
  const atC = (column + 2 * slant) & 48;
  const atD = (column + 3 * slant) & 48;
  let b = v128.load(STATE + 64 + atB);
  let a = i32x4.add(i32x4.add(v128.load(STATE + atA), v128.load_splat<u32>(BLOCK + load<u8>(words))), b);
  let d = v128.xor(v128.load(STATE + 192 + atD), a);
  d = i8x16.shuffle(d, d, 2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13);
  let c = i32x4.add(v128.load(STATE + 128 + atC), d);
  b = v128.xor(b, c);
  b = v128.or(i32x4.shr_u(b, 12), i32x4.shl(b, 20));
  a = i32x4.add(i32x4.add(a, v128.load_splat<u32>(BLOCK + load<u8>(words, 1))), b);
  d = v128.xor(d, a);
  d = i8x16.shuffle(d, d, 1, 2, 3, 0, 5, 6, 7, 4, 9, 10, 11, 8, 13, 14, 15, 12);
  c = i32x4.add(c, d);
  b = v128.xor(b, c);
  v128.store(STATE + atA, a);
  v128.store(STATE + 64 + atB, v128.or(i32x4.shr_u(b, 7), i32x4.shl(b, 25)));
  v128.store(STATE + 128 + atC, c);
  v128.store(STATE + 192 + atD, d);
}
