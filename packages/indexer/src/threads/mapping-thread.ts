import { extname } from "node:path";
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import type { EngineName } from "@sluice/runtime";
import { IndexingError } from "@sluice/subgraph";
import type { StepResult } from "../execution/executor.ts";
import type { OutsideServer } from "../execution/outside.ts";
import { ANSWERED, CANCELLED, failedReply, valueOf } from "./protocol.ts";
import type { Order, Question, Reply, ThreadData } from "./protocol.ts";

const ENTRY = new URL(`./thread-main${extname(import.meta.url)}`, import.meta.url);
const RESOURCE_LIMITS = { maxOldGenerationSizeMb: 1536, maxYoungGenerationSizeMb: 96, stackSizeMb: 8 };
/** A thread that has not heeded a cancellation by then is ended. */
const CANCEL_GRACE_MS = 3000;

/** The main thread's end of a mapping thread. */
export class MappingThread {
  alive = true;
  readonly #worker: Worker;
  readonly #signals = new Int32Array(new SharedArrayBuffer(8));
  readonly #questions: MessagePort;
  #running: { outside: OutsideServer; settle(reply: Reply<StepResult>): void } | null = null;

  constructor(engine: EngineName, cacheDir: string | undefined) {
    const { port1, port2 } = new MessageChannel();
    const workerData: ThreadData = { engine, cacheDir, signals: this.#signals, questions: port2 };
    this.#questions = port1.on("message", (question: Question) => void this.#answer(question));
    this.#worker = new Worker(ENTRY, { workerData, transferList: [port2], resourceLimits: RESOURCE_LIMITS })
      .on("message", (reply: Reply<StepResult>) => this.#running?.settle(reply))
      .on("error", (error: Error) => this.#ended(error.message))
      .on("exit", () => this.#ended("it was stopped"));
  }

  async step(order: Order & { kind: "step" }, outside: OutsideServer, signal: AbortSignal): Promise<StepResult> {
    signal.throwIfAborted();
    if (!this.alive) throw new IndexingError("transient", "the mapping thread has ended");
    let grace: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      Atomics.store(this.#signals, CANCELLED, 1);
      grace = setTimeout(() => void this.close(), CANCEL_GRACE_MS);
    };
    Atomics.store(this.#signals, CANCELLED, 0);
    signal.addEventListener("abort", cancel);
    try {
      const reply = await new Promise<Reply<StepResult>>((settle) => {
        this.#running = { outside, settle };
        this.#worker.postMessage(order);
      });
      signal.throwIfAborted();
      return valueOf(reply);
    } finally {
      this.#running = null;
      // A failed step may leave reads that were not yet started. The next step can be another tenant's.
      while (receiveMessageOnPort(this.#questions));
      signal.removeEventListener("abort", cancel);
      clearTimeout(grace);
    }
  }

  closeSession(session: number): void {
    if (this.alive) this.#worker.postMessage({ kind: "close", session } satisfies Order);
  }

  async close(): Promise<void> {
    this.alive = false;
    await this.#worker.terminate();
  }

  async #answer({ method, args }: Question): Promise<void> {
    if (method === "startReads") return this.#running?.outside.startReads(...args);
    // The thread calls each method with that method's own arguments.
    const serve = this.#running?.outside[method] as ((...args: unknown[]) => Promise<unknown>) | undefined;
    if (!serve) return;
    this.#questions.postMessage(await serve(...args).then((value) => ({ value }), failedReply));
    Atomics.store(this.#signals, ANSWERED, 1);
    Atomics.notify(this.#signals, ANSWERED);
  }

  #ended(cause: string): void {
    this.alive = false;
    this.#questions.close();
    this.#running?.settle(failedReply(new Error(`the mapping thread ended: ${cause}`)));
  }
}
