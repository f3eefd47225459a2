import type { Hex } from "./values/value.ts";

export interface BlockPointer {
  number: number;
  hash: Hex;
}

export interface BlockHeader extends BlockPointer {
  parentHash: Hex;
  /** Microseconds since the Unix epoch. */
  time: number;
}
