const FIRST_PATIENCE = 8;
const MAX_PATIENCE = 1024;

/**
 * A size that a provider caps, such as the blocks in a range or the calls in a batch. It shrinks at a refusal. After
 * some successes twice the size is tried, since the cap may have been lifted or the refusal had another cause. Each
 * such try that fails makes the next one wait twice as long.
 */
export class LearnedLimit {
  readonly #ceiling: number;
  #value: number;
  /** While a larger size is being tried, the size to go back to. */
  #beforeTry: number | null = null;
  #successes = 0;
  #patience = FIRST_PATIENCE;

  constructor(ceiling = Infinity) {
    this.#ceiling = ceiling;
    this.#value = ceiling;
  }

  get value(): number {
    return this.#value;
  }

  /** `fitting` is a size that is likely to pass, if the refusal tells of one. */
  refused(size: number, fitting: number | null = null): void {
    const back = this.#beforeTry !== null && this.#beforeTry < size ? this.#beforeTry : null;
    const smaller = fitting && fitting < size ? fitting : (back ?? Math.floor(size / 2));
    this.#value = Math.max(1, Math.min(this.#value, smaller));
    if (back !== null) this.#patience = Math.min(MAX_PATIENCE, Math.max(FIRST_PATIENCE, 2 * this.#patience));
    this.#beforeTry = null;
    this.#successes = 0;
  }

  accepted(size: number): void {
    if (size < this.#value || this.#value === this.#ceiling) return;
    if (this.#beforeTry !== null) this.#patience = 1;
    this.#beforeTry = null;
    this.#successes++;
    if (this.#successes < this.#patience) return;
    this.#successes = 0;
    this.#beforeTry = this.#value;
    this.#value = Math.min(this.#ceiling, 2 * this.#value);
  }
}
