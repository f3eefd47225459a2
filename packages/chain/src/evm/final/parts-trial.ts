import { setTimeout as sleep } from "node:timers/promises";

/** So many blocks with triggers show which headers, transactions and receipts the handlers usually read. */
const TRIAL_BLOCKS = 16;
/** Handlers that have asked for no part after this long may read none. */
const PATIENCE_MS = 200;

/**
 * The first blocks of a lean watch. While they run, the ranges ahead fetch no parts: a header that is
 * fetched for its time would be paid for in vain if the whole block is wanted a moment later.
 */
export class PartsTrial {
  readonly #ended = Promise.withResolvers<void>();
  #blocksLeft = TRIAL_BLOCKS;
  #running = 0;

  get isOver(): boolean {
    return this.#blocksLeft <= 0;
  }

  get over(): Promise<void> {
    return this.#ended.promise;
  }

  /** Whether the running blocks will end the trial. Their requests for parts should then have the provider alone. */
  get isDeciding(): boolean {
    return !this.isOver && this.#running >= this.#blocksLeft;
  }

  /** Resolves when the trial is over, or has taken too long to wait for. */
  decided(): Promise<void> {
    return Promise.race([this.over, sleep(PATIENCE_MS, undefined, { ref: false })]);
  }

  /** Counts blocks with triggers that the watch's consumer is about to run. */
  expect(blocks: number): void {
    this.#running = blocks;
  }

  /** Counts blocks with triggers that the watch's consumer has finished. */
  ran(blocks: number): void {
    this.#blocksLeft -= blocks;
    this.#running = 0;
    if (this.isOver) this.#ended.resolve();
  }

  end(): void {
    this.ran(TRIAL_BLOCKS);
  }
}
