const LINES_PER_SECOND = 1000;
const BURST_LINES = 20_000;
/** A long line counts as several. */
const CHARACTERS_PER_LINE = 500;

/** A token bucket for each key. */
export class FloodGate {
  readonly #buckets = new Map<string, { tokens: number; at: number }>();

  admits(key: string, characters: number): boolean {
    const now = performance.now();
    const bucket = this.#buckets.get(key) ?? { tokens: BURST_LINES, at: now };
    this.#buckets.set(key, bucket);
    bucket.tokens = Math.min(BURST_LINES, bucket.tokens + ((now - bucket.at) * LINES_PER_SECOND) / 1000);
    bucket.at = now;
    const cost = Math.min(16, Math.ceil(characters / CHARACTERS_PER_LINE) || 1);
    if (bucket.tokens < cost) return false;
    bucket.tokens -= cost;
    return true;
  }

  /** Forgets the buckets that have filled up again. */
  sweep(): void {
    const refilledBefore = performance.now() - (BURST_LINES / LINES_PER_SECOND) * 1000;
    for (const [key, { at }] of this.#buckets) if (at < refilledBefore) this.#buckets.delete(key);
  }
}
