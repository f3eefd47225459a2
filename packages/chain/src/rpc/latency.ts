/** How long to wait for a kind of call that this provider has not answered yet. */
const FIRST_WAIT_MS = 10_000;
const WAIT_FACTOR = 5;
export const LONGEST_WAIT_MS = 120_000;

/** How long one provider usually takes for one kind of request. */
export class Latency {
  /** Follows a slower request at once and faster ones slowly, so it stays near the top of recent latencies. */
  #highMs: number | null = null;
  /** The reverse: it stays near the bottom. */
  #lowMs = Infinity;

  observe(ms: number): void {
    this.#highMs = Math.max(ms, 0.9 * (this.#highMs ?? 0) + 0.1 * ms);
    this.#lowMs = Math.min(ms, 0.995 * this.#lowMs + 0.005 * ms);
  }

  /** Whether a request that took this long shows a provider that has room for more. */
  isPrompt(ms: number): boolean {
    return ms <= 2 * this.#lowMs;
  }

  /** How long to wait for an answer before the request counts as lost. */
  waitMs(leastMs: number): number {
    if (this.#highMs === null) return FIRST_WAIT_MS;
    return Math.min(LONGEST_WAIT_MS, Math.max(leastMs, WAIT_FACTOR * this.#highMs));
  }
}
