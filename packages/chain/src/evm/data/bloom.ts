import { fromHex, keccak256, type Hex } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import type { BlockOutline, LogFilter } from "./evm-data.ts";

const BLOOM_BITS = 2048;

const bitsByValue = new LRUCache<Hex, number[]>({ max: 20_000, memoMethod: bitsOf });

/** The three bits that an address or a topic sets in a bloom, counted from its end (Yellow Paper, section 4.4.1). */
function bitsOf(value: Hex): number[] {
  const hash = keccak256(fromHex(value));
  return [0, 2, 4].map((i) => ((hash[i]! << 8) | hash[i + 1]!) % BLOOM_BITS);
}

/** Null for a bloom that tells nothing: some chains leave it empty whatever their blocks hold. */
function usableBloom({ bloom }: BlockOutline): Buffer | null {
  return bloom && /[1-9a-f]/.test(bloom) ? fromHex(bloom) : null;
}

function listsOf({ addresses, topics }: LogFilter): Hex[][] {
  return [addresses, ...topics].filter((list) => list !== null);
}

/** False if the header rules out any log that matches the filter. */
export function mayHoldLogs(outline: BlockOutline, filter: LogFilter): boolean {
  if (!outline.transactionHashes.length) return false;
  const bloom = usableBloom(outline);
  if (!bloom) return true;
  const isSet = (bit: number): boolean => (bloom[bloom.length - 1 - (bit >> 3)]! & (1 << (bit & 7))) !== 0;
  return listsOf(filter).every((values) => values.some((value) => bitsByValue.memo(value).every(isSet)));
}

/** The chance that this block's bloom would admit the filter's addresses without holding a log of theirs. */
export function falseMatchRate(outline: BlockOutline, filter: LogFilter): number {
  const bloom = usableBloom(outline);
  if (!bloom) return 1;
  let setBits = 0;
  for (const byte of bloom) for (let rest = byte; rest; rest >>= 1) setBits += rest & 1;
  return 1 - (1 - (setBits / BLOOM_BITS) ** 3) ** (listsOf(filter)[0]?.length ?? Infinity);
}
