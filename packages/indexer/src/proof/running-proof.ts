import type { LogChunk } from "./event-log.ts";
import type { HashedChunk } from "./hash-request.ts";
import type { ProofKind } from "./proof-module.ts";
import { HASHERS } from "./proof-of-indexing.ts";
import type { ProofThreads } from "./proof-threads.ts";

/** A mapping thread may get this far ahead of the hashing. */
const MAX_UNHASHED_BYTES = 32 * 2 ** 20;

interface SentChunk {
  blocks: number[];
  hashed: Promise<HashedChunk>;
}

/**
 * One deployment's proof of indexing, on the main thread. A commit waits for its blocks' digests and stores them with
 * its rows, so the stored proof never trails the data.
 */
export class RunningProof {
  readonly #threads: ProofThreads;
  readonly #kind: ProofKind;
  readonly #onHashed: (ms: number) => void;
  #digest: Uint8Array | null;
  /** The chunks since the last commit, in the order of their blocks. */
  #sent: SentChunk[] = [];
  readonly #unhashed = new Set<Promise<unknown>>();
  #unhashedBytes = 0;

  /** `digest` is the state as of the last commit. `onHashed` is told the time that each chunk took. */
  constructor(threads: ProofThreads, kind: ProofKind, digest: Uint8Array | null, onHashed: (ms: number) => void) {
    this.#threads = threads;
    this.#kind = kind;
    this.#digest = digest;
    this.#onHashed = onHashed;
  }

  /** Starts hashing, and resolves when the hashing is near enough for the mapping thread to go on. */
  async add(chunks: LogChunk[]): Promise<void> {
    for (const chunk of chunks) {
      const { length } = chunk.bytes;
      const hashed = this.#threads.hash(this, { kind: this.#kind, chunk });
      this.#sent.push({ blocks: chunk.parts.map(({ block }) => block), hashed });
      this.#unhashedBytes += length;
      const ended: Promise<unknown> = hashed
        // A failure is met by the commit that needs this chunk.
        .then(({ ms }) => this.#onHashed(ms), Boolean)
        .finally(() => {
          this.#unhashed.delete(ended);
          this.#unhashedBytes -= length;
        });
      this.#unhashed.add(ended);
    }
    while (this.#unhashedBytes > MAX_UNHASHED_BYTES) await Promise.race(this.#unhashed);
  }

  /**
   * Gives the digest after each block that `add` has been given since the last call. Calls must not overlap. A block
   * that failed before its end gets a digest too, which nobody may store.
   */
  async takeDigests(): Promise<Map<number, Uint8Array>> {
    const sent = this.#sent;
    this.#sent = [];
    const digests = new Map<number, Uint8Array>();
    for (const { blocks, hashed } of sent) {
      for (const [index, state] of (await hashed).states.entries()) {
        this.#digest = this.#digest ? HASHERS[this.#kind].combine(state, this.#digest) : state;
        digests.set(blocks[index]!, this.#digest);
      }
    }
    return digests;
  }

  close(): void {
    this.#threads.cancel(this);
  }
}
