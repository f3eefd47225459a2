import { availableParallelism } from "node:os";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { IndexingError } from "@sluice/subgraph";
import { hashTimed, type HashedChunk, type HashRequest } from "./hash-request.ts";
import type { ProofKind } from "./proof-module.ts";

const ENTRY = new URL(`./proof-thread${extname(import.meta.url)}`, import.meta.url);
/** About how much of a log one thread hashes in a millisecond. */
const BYTES_PER_MS: Record<ProofKind, number> = { legacy: 6 * 1024, fast: 192 * 1024 };
/** The main thread hashes a chunk this short itself, so that a deployment at the head needs no proof thread. */
const INLINE_MS = 1;
/** Starting a thread costs about this long, so it pays only when more work than that is waiting. */
const START_MS = 100;
/** More threads than this would wait for the one mapping thread that feeds them. */
const MAX_THREADS = 8;
/** A thread has its next chunk at hand, so that it does not idle while the main thread is busy. */
const CHUNKS_PER_THREAD = 2;
/** A thread that has had no work for this long ends, unless it is the last. */
const IDLE_MS = 30_000;

interface Job {
  request: HashRequest;
  /** An estimate of its length. */
  ms: number;
  resolve(hashed: HashedChunk): void;
  reject(error: unknown): void;
}

interface ProofThread {
  worker: Worker;
  /** The jobs that it has been sent, in the order of their answers. */
  jobs: Job[];
  idle: NodeJS.Timeout;
}

/** The threads that hash a process's event logs. They start when needed, and serve owners in turn. */
export class ProofThreads {
  readonly #size: number;
  readonly #threads = new Set<ProofThread>();
  /** The owner whose turn it is comes first. */
  readonly #waiting = new Map<object, Job[]>();

  constructor(size: number = Math.min(availableParallelism(), MAX_THREADS)) {
    this.#size = size;
    // A new deployment's first blocks fill the cores, and a thread's start would take from them.
    this.#start().worker.unref();
  }

  /** It takes the chunk's bytes away from the caller. */
  async hash(owner: object, request: HashRequest): Promise<HashedChunk> {
    const ms = request.chunk.bytes.length / BYTES_PER_MS[request.kind];
    if (ms <= INLINE_MS) return hashTimed(request);
    const { promise, resolve, reject } = Promise.withResolvers<HashedChunk>();
    const jobs = this.#waiting.get(owner) ?? [];
    jobs.push({ request, ms, resolve, reject });
    this.#waiting.set(owner, jobs);
    this.#dispatch();
    return promise;
  }

  /** Rejects the owner's chunks that no thread has begun. */
  cancel(owner: object): void {
    const jobs = this.#waiting.get(owner) ?? [];
    this.#waiting.delete(owner);
    for (const job of jobs) job.reject(new IndexingError("cancelled", "the proof is no longer wanted"));
  }

  async close(): Promise<void> {
    for (const owner of this.#waiting.keys()) this.cancel(owner);
    await Promise.all([...this.#threads].map(({ worker }) => worker.terminate()));
  }

  #dispatch(): void {
    // An owner that is put back goes to the end of the map, where this loop meets it again.
    for (const [owner, jobs] of this.#waiting) {
      const thread = this.#freeThread();
      if (!thread) return;
      const job = jobs.shift()!;
      this.#waiting.delete(owner);
      if (jobs.length) this.#waiting.set(owner, jobs);
      thread.jobs.push(job);
      thread.worker.ref();
      thread.worker.postMessage(job.request, [job.request.chunk.bytes.buffer]);
    }
  }

  #freeThread(): ProofThread | undefined {
    const [leastBusy] = [...this.#threads].sort((a, b) => a.jobs.length - b.jobs.length);
    if (leastBusy && leastBusy.jobs.length < CHUNKS_PER_THREAD) return leastBusy;
    const waitingMs = [...this.#waiting.values()].flat().reduce((sum, { ms }) => sum + ms, 0);
    return this.#threads.size < this.#size && waitingMs >= START_MS * this.#threads.size ? this.#start() : undefined;
  }

  #start(): ProofThread {
    const worker = new Worker(ENTRY);
    const jobs: Job[] = [];
    const endIfIdle = (): void => {
      if (jobs.length || this.#threads.size === 1) return;
      this.#threads.delete(thread);
      void worker.terminate();
    };
    const thread = { worker, jobs, idle: setTimeout(endIfIdle, IDLE_MS).unref() };
    worker.on("message", (hashed: HashedChunk) => {
      jobs.shift()?.resolve(hashed);
      thread.idle.refresh();
      if (!jobs.length) worker.unref();
      this.#dispatch();
    });
    worker.on("error", (error: Error) => this.#ended(thread, error.message));
    worker.on("exit", () => this.#ended(thread, "it was stopped"));
    this.#threads.add(thread);
    return thread;
  }

  #ended(thread: ProofThread, cause: string): void {
    clearTimeout(thread.idle);
    this.#threads.delete(thread);
    for (const job of thread.jobs.splice(0))
      job.reject(new IndexingError("transient", `a proof thread ended: ${cause}`));
    this.#dispatch();
  }
}
