/** A hash takes about this many words, from all over the bytes. That tells most ids apart, and costs little. */
const HASHED_WORDS = 8;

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
    const step = 4 + (((length / HASHED_WORDS) | 0) & ~3);
    let hash = length ^ view.getInt32(last, true);
    for (let at = last - 4; at >= start; at -= step) hash = Math.imul(hash, 0x2c1b3c6d) + view.getInt32(at, true);
    const slot = (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) >>> 16) & (this.#slots - 1);
    this.#slot = slot;

    const keys = this.#keys;
    const first = slot * (1 + (this.#maxBytes >> 2));
    let key = first + 1;
    let at = start;
    for (; at < last && keys[key] === view.getInt32(at, true); at += 4) key++;
    if (at >= last && keys[first] === length && keys[key] === view.getInt32(last, true)) return this.#values[slot];

    for (; at < last; at += 4, key++) keys[key] = view.getInt32(at, true);
    keys[key] = view.getInt32(last, true);
    keys[first] = length;
    this.#values[slot] = undefined;
    return undefined;
  }

  remember(value: Value): Value {
    if (this.#slot >= 0) this.#values[this.#slot] = value;
    return value;
  }
}
