/**
 * Remembers what recent runs of bytes were decoded to. Comparing words costs a fraction of making a string, and a
 * string that is given again keeps its hash, so every later look-up by it is cheaper too.
 */
export class RecentValues<Value> {
  readonly #slots: number;
  readonly #maxBytes: number;
  /** For each slot, the length in bytes and then the words. */
  readonly #keys: Int32Array;
  readonly #values: (Value | undefined)[];
  #slot = 0;

  /** Both numbers are powers of two. */
  constructor(slots: number, maxBytes: number) {
    this.#slots = slots;
    this.#maxBytes = maxBytes;
    this.#keys = new Int32Array(slots * (1 + maxBytes / 4));
    this.#values = Array.from({ length: slots }, () => undefined);
  }

  /** If it gives nothing, `remember` may follow. */
  find(view: DataView, start: number, length: number): Value | undefined {
    this.#slot = -1;
    if (length < 4 || length > this.#maxBytes) return undefined;
    // The last word may overlap the one before, so that nothing past the end is read.
    const last = start + length - 4;
    let hash = length ^ view.getInt32(last, true);
    for (let at = start; at < last; at += 4)
      hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + view.getInt32(at, true);
    const slot = (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) >>> 16) & (this.#slots - 1);

    const keys = this.#keys;
    let key = slot * (1 + this.#maxBytes / 4);
    let difference = keys[key]! ^ length;
    keys[key] = length;
    for (let at = start; at < start + length; at += 4) {
      const word = view.getInt32(Math.min(at, last), true);
      key++;
      difference |= keys[key]! ^ word;
      keys[key] = word;
    }
    this.#slot = slot;
    if (difference) this.#values[slot] = undefined;
    return this.#values[slot];
  }

  remember(value: Value): Value {
    if (this.#slot >= 0) this.#values[this.#slot] = value;
    return value;
  }
}
