import { extname } from "node:path";
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import type { EngineName } from "@sluice/runtime";
import { IndexingError } from "@sluice/subgraph";
import { ANSWERED, CANCELLED, failedReply, valueOf } from "../../protocol/messages.ts";
import type { Order, Reply, RequestMessage, ThreadData } from "../../protocol/messages.ts";
import type { RequestHandlers, RequestName } from "../../protocol/requests.ts";
import type { StepResult } from "../../protocol/step.ts";

export interface RequestServer {
  handlers: RequestHandlers;
  /** Wraps an answer for which the mapping thread is blocked, to measure the wait. */
  timeWait<T>(name: RequestName, answer: Promise<T>): Promise<T>;
}

interface StartedRequest {
  name: RequestName;
  reply: Promise<Reply>;
}

interface RunningStep {
  server: RequestServer;
  /** The requests for which the mapping thread has not waited yet, by ticket. */
  started: Map<number, StartedRequest>;
  settle(reply: Reply<StepResult>): void;
}

const ENTRY = new URL(`../../mapping-thread/entry${extname(import.meta.url)}`, import.meta.url);
/** The heap that a thread may take for its batches and for the writes of a block, besides its entity caches. */
const WORKING_HEAP_MB = 1024;
/** The caches overshoot their limit by half before they evict, and the collector needs room too. */
const HEAP_PER_CACHE = 3;
/** A thread that has not heeded a cancellation by then is ended. */
const CANCEL_GRACE_MS = 3000;

/** The main thread's end of a mapping thread. */
export class MappingThread {
  alive = true;
  readonly #worker: Worker;
  readonly #signals = new Int32Array(new SharedArrayBuffer(8));
  readonly #requests: MessagePort;
  #running: RunningStep | null = null;

  constructor(engine: EngineName, cacheDir: string | undefined, maxCacheBytes: number) {
    const maxOldGenerationSizeMb = WORKING_HEAP_MB + Math.ceil((HEAP_PER_CACHE * maxCacheBytes) / 2 ** 20);
    const resourceLimits = { maxOldGenerationSizeMb, maxYoungGenerationSizeMb: 96, stackSizeMb: 8 };
    const { port1, port2 } = new MessageChannel();
    const workerData: ThreadData = { engine, cacheDir, signals: this.#signals, requests: port2 };
    this.#requests = port1.on("message", (message: RequestMessage) => void this.#answer(message));
    this.#worker = new Worker(ENTRY, { workerData, transferList: [port2], resourceLimits })
      .on("message", (reply: Reply<StepResult>) => this.#running?.settle(reply))
      .on("error", (error: Error) => this.#ended(error.message))
      .on("exit", () => this.#ended("it was stopped"));
  }

  async step(order: Order & { kind: "step" }, server: RequestServer, signal: AbortSignal): Promise<StepResult> {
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
        this.#running = { server, started: new Map(), settle };
        this.#worker.postMessage(order);
      });
      signal.throwIfAborted();
      return valueOf(reply);
    } finally {
      this.#running = null;
      // A failed step may leave requests unread. They are dropped, since the next step can be another tenant's.
      while (receiveMessageOnPort(this.#requests));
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

  async #answer(message: RequestMessage): Promise<void> {
    if (!this.#running) return;
    const { server, started } = this.#running;
    if (message.kind === "start") {
      started.set(message.ticket, startRequest(server, message.name, message.args));
      return;
    }
    const request =
      message.kind === "ask" ? startRequest(server, message.name, message.args) : started.get(message.ticket)!;
    if (message.kind === "wait") started.delete(message.ticket);
    this.#requests.postMessage(await server.timeWait(request.name, request.reply));
    Atomics.store(this.#signals, ANSWERED, 1);
    Atomics.notify(this.#signals, ANSWERED);
  }

  #ended(cause: string): void {
    this.alive = false;
    this.#requests.close();
    this.#running?.settle(failedReply(new Error(`the mapping thread ended: ${cause}`)));
  }
}

function startRequest({ handlers }: RequestServer, name: RequestName, args: unknown[]): StartedRequest {
  // The mapping thread sends each request with that request's own arguments.
  const handler = handlers[name] as (...args: unknown[]) => Promise<unknown>;
  return { name, reply: handler(...args).then((value) => ({ value }), failedReply) };
}
