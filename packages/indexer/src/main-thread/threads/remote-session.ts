import type { SessionSetup, StepRequest, StepResult } from "../../protocol/step.ts";
import type { MappingThread, RequestServer } from "./mapping-thread.ts";
import type { MappingThreads } from "./mapping-threads.ts";

let lastSession = 0;

/**
 * A deployment's session on some mapping thread. It holds the thread only while it has work that is not handed over,
 * so a synced deployment holds none. On another thread it starts again from what is committed.
 */
export class RemoteSession {
  readonly #threads: MappingThreads;
  readonly #readSetup: () => Promise<SessionSetup>;
  readonly #session = ++lastSession;
  #thread: MappingThread | null = null;
  #holding = false;

  constructor(threads: MappingThreads, readSetup: () => Promise<SessionSetup>) {
    this.#threads = threads;
    this.#readSetup = readSetup;
  }

  /** Whether the session holds its thread, for blocks that are not handed over or not yet run. */
  get isBusy(): boolean {
    return this.#holding;
  }

  async step(request: StepRequest, server: RequestServer, signal: AbortSignal): Promise<StepResult> {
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
    const cacheBytes = this.#threads.cacheBytesPerThread;
    const order = { kind: "step", session: this.#session, setup, request, cacheBytes } as const;
    const result = await this.#thread!.step(order, server, signal);
    if (result.progress && result.batchDone) this.release();
    return result;
  }

  /** Gives the thread back, after a step that handed over. The next step must bring a batch. */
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
