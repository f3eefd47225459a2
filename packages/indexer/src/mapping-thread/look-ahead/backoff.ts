const MAX_PAUSE = 1024;

/** Counts down a pause, in chances to try, that doubles with every failure in a row. */
export class Backoff {
  #length = 0;
  #left = 0;

  get paused(): boolean {
    return this.#left > 0;
  }

  tick(): void {
    this.#left = Math.max(0, this.#left - 1);
  }

  report(success: boolean): void {
    this.#length = success ? 0 : Math.min(2 * this.#length || 1, MAX_PAUSE);
    this.#left = this.#length;
  }
}
