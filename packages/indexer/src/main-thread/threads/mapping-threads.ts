import { availableParallelism, totalmem } from "node:os";
import { openEngine, type EngineName, type EngineOptions } from "@sluice/runtime";
import { IndexingError } from "@sluice/subgraph";
import { ProofThreads } from "../../proof/proof-threads.ts";
import { MappingThread } from "./mapping-thread.ts";

export interface MappingThreadsOptions extends EngineOptions {
  engine: EngineName;
  /** The most threads there may be. A thread that waits for a provider uses no core, so it exceeds their number. */
  size?: number;
  /** The entity caches of all threads together. By default, an eighth of the memory that the process may use. */
  cacheBytes?: number;
}

interface Waiter {
  preferred: MappingThread | null;
  resolve(thread: MappingThread): void;
  reject(error: unknown): void;
}

/** How long a deployment waits for the thread that has its caches, before it starts afresh on another. */
const PATIENCE_MS = 300;
const RECHECK_MS = 50;
/** The most cache for one thread. Garbage collection slows with the heap, so more than `byDefault` must be asked for. */
const THREAD_CACHE_BYTES = { byDefault: 384 * 2 ** 20, most: 2 ** 30 };

/** The threads that run a process's mappings. More start when needed, and each is lent to one deployment at a time. */
export class MappingThreads {
  /** The threads that hash what the mapping threads log. */
  readonly proof = new ProofThreads();
  readonly #engine: EngineName;
  readonly #cacheDir: string | undefined;
  readonly #size: number;
  readonly #cacheBytes: number;
  readonly #maxThreadCacheBytes: number;
  /** When each thread was lent; null while it is free. */
  readonly #lentAt = new Map<MappingThread, number | null>();
  readonly #waiters = new Set<Waiter>();
  #recheck: NodeJS.Timeout | undefined;
  #closed = false;

  constructor({ engine, cacheDir, cacheBytes, size = Math.max(8, 2 * availableParallelism()) }: MappingThreadsOptions) {
    // An engine that is not built is refused now, and not at the first block.
    openEngine(engine);
    this.#engine = engine;
    this.#cacheDir = cacheDir;
    this.#size = size;
    // Where no container sets a limit, `constrainedMemory` gives 0 or a huge number.
    this.#cacheBytes = cacheBytes ?? Math.min(totalmem(), process.constrainedMemory() || Infinity) / 8;
    this.#maxThreadCacheBytes = cacheBytes === undefined ? THREAD_CACHE_BYTES.byDefault : THREAD_CACHE_BYTES.most;
    // A thread takes about a second to load, which the first deployment would otherwise wait for.
    this.#lentAt.set(this.#startThread(), null);
  }

  /** The threads that have started share the cache equally. Each adapts to a smaller share in its next step. */
  get cacheBytesPerThread(): number {
    return Math.min(this.#cacheBytes / Math.max(1, this.#lentAt.size), this.#maxThreadCacheBytes);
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
    await Promise.all([...threads.map((thread) => thread.close()), this.proof.close()]);
  }

  #startThread(): MappingThread {
    return new MappingThread(this.#engine, this.#cacheDir, this.#maxThreadCacheBytes);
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
    return count < this.#size && wanted ? this.#startThread() : undefined;
  }
}
