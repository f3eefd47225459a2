const MAX_CONCURRENCY = 16;
const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 30_000;

/** When the next request to one provider may go: within its configured rate, and slower once it has said "too many". */
export class Throttle {
  readonly #callsPerSecond: number | null;
  #concurrency = MAX_CONCURRENCY;
  #active = 0;
  #notBefore = 0;
  #pauseMs = FIRST_PAUSE_MS;

  constructor(callsPerSecond: number | null) {
    this.#callsPerSecond = callsPerSecond;
  }

  /** A fifth of a second's allowance, so that no window of a second sees much more than the rate. */
  get maxBatch(): number {
    return this.#callsPerSecond ? Math.max(1, Math.floor(this.#callsPerSecond / 5)) : Infinity;
  }

  /** Infinity means: when a request ends. Urgent requests, which follow the head, have places of their own. */
  waitMs(urgent: boolean): number {
    if (this.#active >= Math.floor(this.#concurrency) + (urgent ? 4 : 0)) return Infinity;
    return Math.max(0, this.#notBefore - performance.now());
  }

  started(calls: number): void {
    this.#active++;
    if (this.#callsPerSecond) this.#notBefore = performance.now() + (calls * 1000) / this.#callsPerSecond;
  }

  ended(limited: { retryAfterMs: number | null } | null): void {
    this.#active--;
    if (!limited) {
      this.#concurrency = Math.min(MAX_CONCURRENCY, this.#concurrency + 1 / this.#concurrency);
      this.#pauseMs = Math.max(FIRST_PAUSE_MS, this.#pauseMs / 2);
      return;
    }
    const pause = Math.min(MAX_PAUSE_MS, limited.retryAfterMs ?? this.#pauseMs);
    this.#notBefore = Math.max(this.#notBefore, performance.now() + pause);
    this.#concurrency = Math.max(1, this.#concurrency / 2);
    this.#pauseMs = Math.min(MAX_PAUSE_MS, this.#pauseMs * 1.5);
  }
}
