// Two caches for the legacy proof, each a table in which a key has one place. A place holds the key and the
// value. Keys are compared in full, so a hit is never a guess.
import { high, xxh3 } from "../fast/xxh3";
import { RESIDUE_BYTES } from "./residues";

/** A field's name and cell give its hash of 32 bytes. Most fields of a saved entity have not changed. */
const HASH_PLACES: usize = 32768;
const HASH_KEY_BYTES: usize = 160;
const HASH_PLACE_BYTES: usize = HASH_KEY_BYTES + 32;
const HASHES: usize = (__heap_base + 63) & ~63;

/** A field's name, kind, sign and exponent give the product of all its factors but the last. */
const PREFIX_PLACES: usize = 8192;
const PREFIX_KEY_BYTES: usize = 64;
const PREFIX_PLACE_BYTES: usize = PREFIX_KEY_BYTES + RESIDUE_BYTES;
const PREFIXES: usize = HASHES + HASH_PLACES * HASH_PLACE_BYTES;

export const CACHES_END: usize = PREFIXES + PREFIX_PLACES * PREFIX_PLACE_BYTES;

const KEY = memory.data(160 + 16, 16);
/** They take the values whose keys are too long. */
const SPARE_HASH = memory.data(32, 16);
const SPARE_PREFIX = memory.data(8 * 88, 16);

/** Whether the last look-up found its key. If not, the caller must write the value before the next. */
export let found = false;

/** Gives the place of the hash of a field, by its name and its cell. */
export function findHash(name: usize, nameBytes: usize, cell: usize, cellBytes: usize): usize {
  const length = makeKey(HASH_KEY_BYTES, name, nameBytes, cell, cellBytes);
  if (!length) return SPARE_HASH;
  return claim(HASHES + (hashOfKey(length) % HASH_PLACES) * HASH_PLACE_BYTES, length) + HASH_KEY_BYTES;
}

/** Gives the place of the product of a field's first factors, by its name and the 8 bytes that decide the others. */
export function findPrefix(name: usize, nameBytes: usize, form: usize): usize {
  const length = makeKey(PREFIX_KEY_BYTES, name, nameBytes, form, 8);
  if (!length) return SPARE_PREFIX;
  return claim(PREFIXES + (hashOfKey(length) % PREFIX_PLACES) * PREFIX_PLACE_BYTES, length) + PREFIX_KEY_BYTES;
}

/**
 * Each part tells its own length, so no key is the start of another. An empty place would match only a key of zeros,
 * and no field has an empty name. Gives 0 for a key that is too long.
 */
function makeKey(limit: usize, first: usize, firstBytes: usize, second: usize, secondBytes: usize): usize {
  found = false;
  if (firstBytes + secondBytes > limit) return 0;
  for (let at: usize = 0; at < firstBytes; at += 16) v128.store(KEY + at, v128.load(first + at));
  for (let at: usize = 0; at < secondBytes; at += 16) v128.store(KEY + firstBytes + at, v128.load(second + at));
  v128.store(KEY + firstBytes + secondBytes, i64x2.splat(0));
  return firstBytes + secondBytes;
}

function hashOfKey(length: usize): usize {
  xxh3(KEY, length, 0);
  return usize(high);
}

function claim(place: usize, length: usize): usize {
  let difference = i64x2.splat(0);
  for (let at: usize = 0; at < length; at += 16) {
    difference = v128.or(difference, v128.xor(v128.load(KEY + at), v128.load(place + at)));
    v128.store(place + at, v128.load(KEY + at));
  }
  found = !v128.any_true(difference);
  return place;
}
