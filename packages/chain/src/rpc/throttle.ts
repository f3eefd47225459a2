const FIRST_CONCURRENCY = 16;
const MAX_CONCURRENCY = 64;
const URGENT_PLACES = 4;
const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 30_000;

export type RequestOutcome =
  /** `prompt`: answered about as fast as the provider ever does. `slow`: later than that, or not at all. */
  { kind: "prompt" | "slow" } | { kind: "rate-limited"; retryAfterMs: number | null; startedAt: number };

/**
 * When the next request to one provider may go: within its configured rate, with more in flight while it keeps up,
 * and slower once it has said "too many".
 */
export class Throttle {
  readonly #callsPerSecond: number | null;
  #concurrency = FIRST_CONCURRENCY;
  #active = 0;
  #notBefore = 0;
  #pauseMs = FIRST_PAUSE_MS;
  #slowedAt = -Infinity;

  constructor(callsPerSecond: number | null) {
    this.#callsPerSecond = callsPerSecond;
  }

  get inFlight(): number {
    return this.#active;
  }

  /** A fifth of a second's allowance, so that no window of a second sees much more than the rate. */
  get maxBatch(): number {
    return this.#callsPerSecond ? Math.max(1, Math.floor(this.#callsPerSecond / 5)) : Infinity;
  }

  /** Infinity means: when a request ends. Urgent requests, which follow the head, have places of their own. */
  waitMs(urgent: boolean): number {
    if (this.#active >= Math.floor(this.#concurrency) + (urgent ? URGENT_PLACES : 0)) return Infinity;
    return Math.max(0, this.#notBefore - performance.now());
  }

  started(calls: number): void {
    this.#active++;
    if (this.#callsPerSecond) this.#notBefore = performance.now() + (calls * 1000) / this.#callsPerSecond;
  }

  ended(outcome: RequestOutcome): void {
    const wasFull = this.#active >= Math.floor(this.#concurrency);
    this.#active--;
    if (outcome.kind === "rate-limited") return this.#slowDown(outcome.retryAfterMs, outcome.startedAt);
    this.#pauseMs = Math.max(FIRST_PAUSE_MS, this.#pauseMs / 2);
    if (this.#concurrency < FIRST_CONCURRENCY) this.#concurrency += 1 / this.#concurrency;
    else if (outcome.kind === "slow") this.#concurrency = Math.max(FIRST_CONCURRENCY, this.#concurrency - 0.5);
    else if (wasFull) this.#concurrency = Math.min(MAX_CONCURRENCY, this.#concurrency + 1);
  }

  #slowDown(retryAfterMs: number | null, startedAt: number): void {
    const now = performance.now();
    this.#notBefore = Math.max(this.#notBefore, now + Math.min(MAX_PAUSE_MS, retryAfterMs ?? this.#pauseMs));
    // Requests that were in flight together are refused together, which is one signal and not many.
    if (startedAt < this.#slowedAt) return;
    this.#slowedAt = now;
    this.#concurrency = Math.max(1, this.#concurrency / 2);
    this.#pauseMs = Math.min(MAX_PAUSE_MS, this.#pauseMs * 1.5);
  }
}
