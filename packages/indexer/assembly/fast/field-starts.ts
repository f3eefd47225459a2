// A field's name, kind, sign and exponent take most of its writes, and recur in every entity of its type. This table
// keeps the state after those writes. A key has one place and is compared in full, so a hit is never a guess.

const PLACE_BITS = 12;
const MAX_NAME_BYTES: usize = 32;
/** The name with zeros after it, the form, the name's length, and the state. */
const PLACE_BYTES: usize = 80;
const STATE_AT: usize = 48;
const PLACES = memory.data(80 << PLACE_BITS, 16);
/** It takes the state of a field whose name is too long. */
const SPARE = memory.data(32, 16);

/** Whether the last look-up found its key. If not, the caller must write the state before the next. */
export let found = false;

/** Gives the place of the state. `form` holds all else that the state depends on. */
export function findFieldStart(name: usize, length: usize, form: u64): usize {
  found = false;
  if (length > MAX_NAME_BYTES) return SPARE;
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const first = v128.and(v128.load(name), i8x16.lt_s(lanes, i8x16.splat(i8(length))));
  const second = v128.and(v128.load(name, 16), i8x16.lt_s(lanes, i8x16.splat(i8(length - 16))));
  // An empty place must match no key, so the length counts from 1.
  const third = i64x2.replace_lane(i64x2.splat(form), 1, length + 1);

  const folded = i64x2.add(first, i64x2.shl(second, 3));
  const mixed = (i64x2.extract_lane(folded, 0) + 31 * i64x2.extract_lane(folded, 1)) * 0x9e3779b97f4a7c15 + form;
  const place = PLACES + PLACE_BYTES * usize((u64(mixed ^ (mixed >> 29)) * 0xbf58476d1ce4e5b9) >> (64 - PLACE_BITS));
  const difference = v128.or(v128.xor(first, v128.load(place)), v128.xor(second, v128.load(place, 16)));
  found = !v128.any_true(v128.or(difference, v128.xor(third, v128.load(place, 32))));
  if (!found) {
    v128.store(place, first);
    v128.store(place, second, 16);
    v128.store(place, third, 32);
  }
  return place + STATE_AT;
}
