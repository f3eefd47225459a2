import { availableParallelism } from "node:os";
import { openEngine, type EngineName, type EngineOptions } from "@sluice/runtime";
import { IndexingError } from "@sluice/subgraph";
import { MappingThread } from "./mapping-thread.ts";

export interface MappingThreadsOptions extends EngineOptions {
  engine: EngineName;
  /** The most threads there may be. A thread that waits for a provider uses no core, so it exceeds their number. */
  size?: number;
}

interface Waiter {
  preferred: MappingThread | null;
  resolve(thread: MappingThread): void;
  reject(error: unknown): void;
}

/** How long a deployment waits for the thread that has its caches, before it starts afresh on another. */
const PATIENCE_MS = 300;
const RECHECK_MS = 50;

/** The threads that run a process's mappings. More start when needed, and each is lent to one deployment at a time. */
export class MappingThreads {
  readonly #engine: EngineName;
  readonly #cacheDir: string | undefined;
  readonly #size: number;
  /** When each thread was lent; null while it is free. */
  readonly #lentAt = new Map<MappingThread, number | null>();
  readonly #waiters = new Set<Waiter>();
  #recheck: NodeJS.Timeout | undefined;
  #closed = false;

  constructor({ engine, cacheDir, size = Math.max(8, 2 * availableParallelism()) }: MappingThreadsOptions) {
    // An engine that is not built is refused now, and not at the first block.
    openEngine(engine);
    this.#engine = engine;
    this.#cacheDir = cacheDir;
    this.#size = size;
    // A thread takes about a second to load, which the first deployment would otherwise wait for.
    this.#lentAt.set(new MappingThread(engine, cacheDir), null);
  }

  async acquire(preferred: MappingThread | null, signal: AbortSignal): Promise<MappingThread> {
    signal.throwIfAborted();
    const { promise, ...settlers } = Promise.withResolvers<MappingThread>();
    const waiter = { preferred, ...settlers };
    const abort = (): void => void (this.#waiters.delete(waiter) && waiter.reject(signal.reason));
    signal.addEventListener("abort", abort);
    this.#waiters.add(waiter);
    this.#dispatch();
    return promise.finally(() => signal.removeEventListener("abort", abort));
  }

  release(thread: MappingThread): void {
    if (this.#lentAt.has(thread)) this.#lentAt.set(thread, null);
    this.#dispatch();
  }

  async close(): Promise<void> {
    this.#closed = true;
    const threads = [...this.#lentAt.keys()];
    this.#dispatch();
    await Promise.all(threads.map((thread) => thread.close()));
  }

  #dispatch(): void {
    clearTimeout(this.#recheck);
    for (const thread of this.#lentAt.keys()) if (!thread.alive) this.#lentAt.delete(thread);
    const now = performance.now();
    for (const waiter of this.#waiters) {
      const thread = this.#closed ? undefined : this.#pick(waiter.preferred, now);
      if (thread) {
        this.#lentAt.set(thread, now);
        waiter.resolve(thread);
      } else if (this.#closed) waiter.reject(new IndexingError("cancelled", "the mapping threads are closed"));
      else continue;
      this.#waiters.delete(waiter);
    }
    if (this.#waiters.size) this.#recheck = setTimeout(() => this.#dispatch(), RECHECK_MS);
  }

  #pick(preferred: MappingThread | null, now: number): MappingThread | undefined {
    const isSlow = (lentAt: number | null): boolean => lentAt !== null && now - lentAt > PATIENCE_MS;
    const lentAt = preferred ? this.#lentAt.get(preferred) : undefined;
    if (lentAt === null) return preferred!;
    if (lentAt !== undefined && !isSlow(lentAt)) return undefined;
    for (const [thread, since] of this.#lentAt) if (since === null) return thread;
    const count = this.#lentAt.size;
    const wanted = count < availableParallelism() || this.#lentAt.values().every(isSlow);
    return count < this.#size && wanted ? new MappingThread(this.#engine, this.#cacheDir) : undefined;
  }
}
