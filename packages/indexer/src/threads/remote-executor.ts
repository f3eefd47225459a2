import type { StepRequest, StepResult } from "../execution/executor.ts";
import type { OutsideServer } from "../execution/outside.ts";
import type { SessionSetup } from "../execution/session.ts";
import type { MappingThread } from "./mapping-thread.ts";
import type { MappingThreads } from "./mapping-threads.ts";

let lastSession = 0;

/**
 * A deployment's executor on some thread. It holds the thread only while it has work that is not handed over,
 * so a synced deployment holds none. On another thread it starts again from what is committed.
 */
export class RemoteExecutor {
  readonly #threads: MappingThreads;
  readonly #readSetup: () => Promise<SessionSetup>;
  readonly #session = ++lastSession;
  #thread: MappingThread | null = null;
  #holding = false;

  constructor(threads: MappingThreads, readSetup: () => Promise<SessionSetup>) {
    this.#threads = threads;
    this.#readSetup = readSetup;
  }

  /** Whether it has blocks that are not handed over, or not yet run. */
  get isBusy(): boolean {
    return this.#holding;
  }

  async step(request: StepRequest, outside: OutsideServer, signal: AbortSignal): Promise<StepResult> {
    let setup: SessionSetup | undefined;
    if (!this.#holding) {
      const previous = this.#thread;
      this.#thread = await this.#threads.acquire(previous, signal);
      this.#holding = true;
      if (this.#thread !== previous) {
        previous?.closeSession(this.#session);
        setup = await this.#readSetup();
      }
    }
    const result = await this.#thread!.step({ kind: "step", session: this.#session, setup, request }, outside, signal);
    if (result.progress && result.batchDone) this.release();
    return result;
  }

  /** Only after a step that handed over. The next step must bring a batch, which replaces an unfinished one. */
  release(): void {
    if (!this.#holding) return;
    this.#holding = false;
    this.#threads.release(this.#thread!);
  }

  close(): void {
    this.#thread?.closeSession(this.#session);
    this.release();
    this.#thread = null;
  }
}
