import type { Logger, Queues } from "@sluice/platform";

/** Wake-up calls for the workers. They only save waiting for a worker's next look, so a lost one does no harm. */
export class WorkerQueue {
  readonly #queues: Queues;
  readonly #log: Logger;

  constructor(queues: Queues, log: Logger) {
    this.#queues = queues;
    this.#log = log;
  }

  /** Has a worker match the leases to the deployments now. */
  wake(): void {
    this.#queues
      .queue("index")
      .add("index", {})
      .catch((err: unknown) => this.#log.warn({ err }, "The workers could not be woken"));
  }

  announceOperation(operationId: number): void {
    this.#queues
      .queue("operation")
      .add("operation", { operationId })
      .catch((err: unknown) => this.#log.warn({ err }, "An operation could not be queued, and will be by a worker"));
  }
}
