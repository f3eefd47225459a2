import type { Heap } from "./heap.ts";

/** After this many objects that each came once, no copies are kept until one comes twice. */
const PATIENCE = 8;

/**
 * An object that consecutive handlers receive, such as their block. Every handler starts from the same memory, so
 * the object lands at the same address each time, and its bytes can be copied instead of encoded again.
 */
export class RepeatedObject<T extends object> {
  readonly #encode: (heap: Heap, value: T) => number;
  readonly #usualBytes: number;
  #value: T | null = null;
  #previous: T | null = null;
  #sinceRepeat = 0;
  #start = 0;
  #pointer = 0;
  #image = new Uint8Array(0);

  /** `usualBytes` is for objects larger than an ordinary arena. */
  constructor(encode: (heap: Heap, value: T) => number, usualBytes = 0) {
    this.#usualBytes = usualBytes;
    this.#encode = encode;
  }

  write(heap: Heap, value: T): number {
    heap.reserve(this.#usualBytes);
    const { cursor: start, arenaEnd } = heap;
    const image = this.#image;
    if (value === this.#value && start === this.#start && start + image.length <= arenaEnd) {
      heap.bytes.set(image, start);
      heap.cursor += image.length;
      heap.bytesWritten += image.length;
      this.#sinceRepeat = 0;
      return this.#pointer;
    }
    const pointer = this.#encode(heap, value);
    this.#sinceRepeat = value === this.#previous ? 0 : this.#sinceRepeat + 1;
    this.#previous = value;
    // A new arena means that the guest's allocator ran, which a copy would not repeat.
    this.#value = heap.arenaEnd === arenaEnd && this.#sinceRepeat < PATIENCE ? value : null;
    if (!this.#value) return pointer;
    if (image.length !== heap.cursor - start) this.#resize(heap.cursor - start);
    heap.bytes.copy(this.#image, 0, start, heap.cursor);
    this.#start = start;
    this.#pointer = pointer;
    return pointer;
  }

  #resize(length: number): void {
    const { buffer } = this.#image;
    this.#image = length <= buffer.byteLength ? new Uint8Array(buffer, 0, length) : new Uint8Array(length);
  }
}
