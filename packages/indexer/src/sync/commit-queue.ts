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

  /** Resolves when the commit before has ended and this one has begun. */
  async push(commit: Commit, onCommitted: () => void): Promise<void> {
    await this.drain();
    this.#last = this.#writer.commit(commit).then(onCommitted);
    // Its failure is met by whoever waits next.
    this.#last.catch(() => {});
  }

  drain(): Promise<void> {
    return this.#stopwatch.time("databaseMs", this.#last);
  }
}
