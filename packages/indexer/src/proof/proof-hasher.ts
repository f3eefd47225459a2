import type { PackedEntity } from "@sluice/subgraph";

export type ProofEvent =
  | { kind: "set"; type: string; id: string; entity: PackedEntity }
  | { kind: "remove"; type: string; id: string }
  /** `events` counts those that the failed trigger had emitted. */
  | { kind: "error"; events: number };

export interface ProofRequest {
  deployment: string;
  blockHash: Uint8Array;
  indexer: Uint8Array | null;
  /** Null if no handler has run yet. */
  region: FinishedRegion | null;
}

/** A causality region as it enters a proof, and the path at which it does. */
export interface FinishedRegion {
  bytes: Uint8Array;
  path: number[];
}

/** One generation of graph-node's stable hash. It holds one block's state at a time, so blocks cannot interleave. */
export interface ProofHasher {
  startBlock(block: number): void;
  write(index: number, event: ProofEvent): void;
  /** `rewind` forgets the writes since the last `mark`. */
  mark(): void;
  rewind(): void;
  /** The running state after this block. */
  finishBlock(events: number, previous: Uint8Array | null): Uint8Array;
  finishRegion(name: string, digest: Uint8Array, block: number): FinishedRegion;
  proof(request: ProofRequest): Uint8Array;
}

/** The path of a block's event list, from the root of its causality region. */
export function eventsPath(block: number): number[] {
  return [1, 0, block, 0];
}
