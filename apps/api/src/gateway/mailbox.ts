/** Holds one item. A reader that is slower than the writer skips to the newest, so nothing piles up behind it. */
export class Mailbox<T> {
  #item: T | undefined;
  #closed = false;
  #wake: (() => void) | undefined;

  put(item: T): void {
    if (this.#closed) return;
    this.#item = item;
    this.#wake?.();
  }

  /** The reader gets `last`, if given, and nothing else. */
  close(last?: T): void {
    if (this.#closed) return;
    this.#item = last;
    this.#closed = true;
    this.#wake?.();
  }

  /** Undefined once it is closed and empty. */
  async take(): Promise<T | undefined> {
    while (this.#item === undefined && !this.#closed) {
      const { promise, resolve } = Promise.withResolvers<void>();
      this.#wake = resolve;
      await promise;
    }
    const item = this.#item;
    this.#item = undefined;
    return item;
  }
}
