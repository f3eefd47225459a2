import type { Commit, DeploymentWriter } from "@sluice/store";
import type { RunningProof } from "../proof/running-proof.ts";
import type { Stopwatch } from "./stopwatch.ts";

/** Writes one commit while the next is being made, and no more than that. */
export class CommitQueue {
  readonly #writer: Pick<DeploymentWriter, "commit">;
  readonly #proof: RunningProof;
  readonly #stopwatch: Stopwatch;
  #hashed: Promise<unknown> = Promise.resolve();
  #last: Promise<void> = Promise.resolve();

  constructor(writer: Pick<DeploymentWriter, "commit">, proof: RunningProof, stopwatch: Stopwatch) {
    this.#writer = writer;
    this.#proof = proof;
    this.#stopwatch = stopwatch;
  }

  /** Settles when the last commit has ended. */
  get inFlight(): Promise<void> {
    return this.#last;
  }

  /** Resolves when the commit before has ended and this one has begun. It gives the blocks their digests. */
  async push(commit: Commit, onCommitted: () => void): Promise<void> {
    await this.drain();
    const hashed = this.#proof.takeDigests();
    this.#hashed = hashed;
    this.#last = hashed
      .then((digests) => {
        const blocks = commit.blocks.map((block) => ({ ...block, digest: digests.get(block.number) ?? null }));
        return this.#writer.commit({ ...commit, blocks });
      })
      .then(() => {
        // Left to the collector, tens of megabytes of rows would set off a full collection of the main thread's heap.
        for (const buffer of commit.changes?.buffers ?? []) buffer.transfer(0);
        onCommitted();
      });
    // The next `drain` reports a failure. Until then, it must not count as an unhandled rejection.
    this.#last.catch(() => {});
  }

  /** Waits for the commit in flight, and counts the wait as time for the proof and then in the database. */
  async drain(): Promise<void> {
    await this.#stopwatch.time("proofMs", this.#hashed);
    await this.#stopwatch.time("databaseMs", this.#last);
  }
}
