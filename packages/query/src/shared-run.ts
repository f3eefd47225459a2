/** Work that several requests wait for. It is cancelled once all of them have left, or when its time is up. */
export class SharedRun<T> {
  readonly result: Promise<T>;
  readonly #controller = new AbortController();
  #waiting = 0;

  constructor(work: (signal: AbortSignal) => Promise<T>, limit: { ms: number; error: () => Error }) {
    const timer = setTimeout(() => this.#controller.abort(limit.error()), limit.ms);
    this.result = work(this.#controller.signal).finally(() => clearTimeout(timer));
  }

  get cancelled(): boolean {
    return this.#controller.signal.aborted;
  }

  async join(signal: AbortSignal): Promise<T> {
    const leave = (): void => void (--this.#waiting === 0 && this.#controller.abort(signal.reason));
    this.#waiting++;
    if (signal.aborted) leave();
    signal.addEventListener("abort", leave);
    try {
      return await this.result;
    } finally {
      signal.removeEventListener("abort", leave);
    }
  }
}
