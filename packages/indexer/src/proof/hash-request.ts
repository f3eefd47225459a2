// What the main thread and a proof thread say to each other.
import type { LogChunk } from "./event-log.ts";
import { proofModule, type ProofKind } from "./proof-module.ts";

export interface HashRequest {
  kind: ProofKind;
  chunk: LogChunk;
}

export interface HashedChunk {
  /** One for each of the chunk's parts. */
  states: Uint8Array[];
  ms: number;
}

export function hashTimed({ kind, chunk }: HashRequest): HashedChunk {
  const module = proofModule();
  const started = performance.now();
  return { states: module.hashChunk(kind, chunk), ms: performance.now() - started };
}
