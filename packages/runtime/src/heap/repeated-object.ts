import type { Heap } from "./heap.ts";

/**
 * An object that consecutive handlers receive, such as their block. Every handler starts from the same memory, so
 * the object lands at the same address each time, and its bytes can be copied instead of encoded again.
 */
export class RepeatedObject<T extends object> {
  readonly #encode: (heap: Heap, value: T) => number;
  readonly #usualBytes: number;
  #value: T | null = null;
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
      return this.#pointer;
    }
    const pointer = this.#encode(heap, value);
    // A new arena means that the guest's allocator ran, which a copy would not repeat.
    this.#value = heap.arenaEnd === arenaEnd ? value : null;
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
