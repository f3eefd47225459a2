import type { Answer } from "@sluice/query";

export type AnswerListener = (answer: Answer, ms: number) => void;

const RETRY_MS = 1000;

/** One execution of a subscription for all who share it. Commits during a run cause one more run, not one each. */
export class LiveQuery {
  readonly #execute: (signal: AbortSignal) => Promise<Answer>;
  readonly #listeners = new Set<AnswerListener>();
  readonly #controller = new AbortController();
  readonly #onFault: (error: unknown) => void;
  #latest: Answer | null = null;
  #running = false;
  #outdated = true;

  constructor(execute: (signal: AbortSignal) => Promise<Answer>, onFault: (error: unknown) => void) {
    this.#execute = execute;
    this.#onFault = onFault;
  }

  add(listener: AnswerListener): void {
    this.#listeners.add(listener);
    if (this.#outdated || this.#running) void this.#run();
    else if (this.#latest) listener(this.#latest, 0);
  }

  /** True if nobody is left, which ends it. */
  remove(listener: AnswerListener): boolean {
    this.#listeners.delete(listener);
    if (this.#listeners.size === 0) this.#controller.abort();
    return this.#listeners.size === 0;
  }

  refresh(): void {
    this.#outdated = true;
    void this.#run();
  }

  async #run(): Promise<void> {
    if (this.#running) return;
    const { signal } = this.#controller;
    this.#running = true;
    try {
      while (this.#outdated && !signal.aborted) {
        this.#outdated = false;
        const started = performance.now();
        const answer = await this.#execute(signal);
        const ms = performance.now() - started;
        this.#latest = answer;
        for (const listener of this.#listeners) listener(answer, ms);
      }
    } catch (error) {
      if (signal.aborted) return;
      this.#outdated = true;
      this.#onFault(error);
      setTimeout(() => void this.#run(), RETRY_MS).unref();
    } finally {
      this.#running = false;
    }
  }
}
