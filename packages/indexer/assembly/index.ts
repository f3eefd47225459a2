// The module that hashes a block's store calls for the proof of indexing. src/proof/proof-module.ts gives its types.
import { CACHES_END } from "./legacy/field-caches";

export { hashFastEvents } from "./fast/events";
export { child, combine, hash, reset, root, write } from "./fast/state";
export { writeNumber } from "./fast/events";
export { blake3 } from "./legacy/blake3";
export { hashLegacyEvents } from "./legacy/events";
export { setModulus } from "./legacy/residues";

/** The caller owns the memory from here on, and grows it as needed. */
export function heapBase(): usize {
  return CACHES_END;
}
