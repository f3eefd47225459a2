const KEPT_MS = 600_000;

/**
 * Chooses each POST's `Idempotency-Key`. A request keeps its key until the server has answered it, so that sending it
 * again after a lost answer cannot create a second item.
 */
export class IdempotencyKeys {
  readonly #unanswered = new Map<string, { key: string; expires: number }>();

  /** `request` is any text that is the same for the same URL and body. */
  keyFor(request: string, now: number = Date.now()): string {
    for (const [old, { expires }] of this.#unanswered) if (expires <= now) this.#unanswered.delete(old);
    const known = this.#unanswered.get(request);
    if (known) return known.key;
    // `crypto.randomUUID` does not exist on a page that is served over plain HTTP.
    const key = crypto.getRandomValues(new Uint32Array(5)).join("-");
    this.#unanswered.set(request, { key, expires: now + KEPT_MS });
    return key;
  }

  answered(key: string | null): void {
    for (const [request, entry] of this.#unanswered) if (entry.key === key) this.#unanswered.delete(request);
  }
}
