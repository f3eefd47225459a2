import type { Commit, DeploymentWriter } from "@sluice/store";
import type { Stopwatch } from "./stopwatch.ts";

/** Writes one commit while the next is being made, and no more than that. */
export class CommitQueue {
  readonly #writer: DeploymentWriter;
  readonly #stopwatch: Stopwatch;
  #last: Promise<void> = Promise.resolve();

  constructor(writer: DeploymentWriter, stopwatch: Stopwatch) {
    this.#writer = writer;
    this.#stopwatch = stopwatch;
  }

  /** Settles when the last commit has ended. */
  get inFlight(): Promise<void> {
    return this.#last;
  }

  /** Resolves when the commit before has ended and this one has begun. */
  async push(commit: Commit, onCommitted: () => void): Promise<void> {
    await this.drain();
    this.#last = this.#writer.commit(commit).then(onCommitted);
    // The next `drain` reports a failure. Until then, it must not count as an unhandled rejection.
    this.#last.catch(() => {});
  }

  /** Waits for the commit in flight, and counts the wait as time in the database. */
  drain(): Promise<void> {
    return this.#stopwatch.time("databaseMs", this.#last);
  }
}
