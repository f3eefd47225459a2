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

/** What one generation of graph-node's stable hash does with the states of events that are already hashed. */
export interface ProofHasher {
  /** The state of both together. `earlier` may be of the other generation, carried over by a graft. */
  combine(state: Uint8Array, earlier: Uint8Array): Uint8Array;
  finishRegion(name: string, digest: Uint8Array, block: number): FinishedRegion;
  proof(request: ProofRequest): Uint8Array;
}
