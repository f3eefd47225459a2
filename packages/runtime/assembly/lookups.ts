// Speeds up graph-ts's search for a key in a TypedMap, which src/wasm/find-lookups.ts recognises.
import { GUEST_BASE, GUEST_SIZE } from "../src/wasm/private-memory";
import { OTHER_KEY_GAS } from "../src/wasm/prices";
import { HEADER_BYTES } from "./heap";
import { charge } from "./imports";

/**
 * Gives the index, from `first` on, of the first entry whose key has the length of `key`, and charges what the guest's
 * loop would have for those before it. It stops early at anything unusual, which the guest's own code then meets.
 */
export function skipOtherKeys(map: u32, key: u32, first: i32): i32 {
  const size = load<u32>(GUEST_SIZE);
  if (key < HEADER_BYTES || key > size || map > size - 4 || first < 0) return first;
  const array = load<u32>(map, GUEST_BASE);
  if (array > size - 16) return first;
  const items = load<u32>(array, GUEST_BASE + 4);
  const count = load<i32>(array, GUEST_BASE + 12);
  if (count < 0 || u64(items) + 4 * u64(count) > size) return first;

  const units = load<u32>(key, GUEST_BASE - 4) >> 1;
  let index = first;
  for (; index < count; index++) {
    const entry = load<u32>(items + 4 * index, GUEST_BASE);
    if (entry - 1 >= size - 4) break;
    const other = load<u32>(entry, GUEST_BASE);
    if (other - HEADER_BYTES > size - HEADER_BYTES || load<u32>(other, GUEST_BASE - 4) >> 1 == units) break;
  }
  charge(i64(index - first) * OTHER_KEY_GAS);
  return index;
}
