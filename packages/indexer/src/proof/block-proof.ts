import type { ProofEvent, ProofHasher } from "./proof-hasher.ts";

/** The store calls of one block, as they enter the proof of indexing. */
export class BlockProof {
  readonly #hasher: ProofHasher;
  #events = 0;
  #triggerStart = 0;
  #marked = 0;

  constructor(hasher: ProofHasher, block: number) {
    this.#hasher = hasher;
    hasher.startBlock(block);
  }

  record(event: ProofEvent): void {
    this.#hasher.write(this.#events++, event);
  }

  /** A failed trigger's events stay in the proof, followed by their number. */
  endTrigger(failed: boolean): void {
    if (failed) this.record({ kind: "error", events: this.#events - this.#triggerStart });
    this.#triggerStart = this.#events;
  }

  mark(): void {
    this.#marked = this.#events;
    this.#hasher.mark();
  }

  /** Forgets the events since `mark`, for a handler that will be run again. */
  rewind(): void {
    this.#events = this.#marked;
    this.#hasher.rewind();
  }

  finish(previous: Uint8Array | null): Uint8Array {
    return this.#hasher.finishBlock(this.#events, previous);
  }
}
