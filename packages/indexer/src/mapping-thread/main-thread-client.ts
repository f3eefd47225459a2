import { receiveMessageOnPort } from "node:worker_threads";
import { failureKind, IndexingError } from "@sluice/subgraph";
import { buffersOf, type LogChunk } from "../proof/event-log.ts";
import { ANSWERED, CANCELLED, RECALLED, RUNNING_BLOCK, valueOf } from "../protocol/messages.ts";
import type { RequestMessage, ThreadData } from "../protocol/messages.ts";
import type { MainThread, RequestName, Requests } from "../protocol/requests.ts";

export interface MainThreadClient extends MainThread {
  /** Throws if the main thread has cancelled the running step. */
  checkCancelled(): void;
  /** Whether this error ended a block because the main thread wants the thread back. */
  isRecall(error: unknown): boolean;
  /** Lets the main thread know which block runs, even if this thread dies in it. */
  enterBlock(number: number): void;
  /** A running total of the time that this thread has been blocked on requests. */
  waitedMs(): number;
}

/** A mapping thread's end of the requests. Handlers are synchronous, so it waits by blocking the thread. */
export function connectToMainThread({ signals, requests }: ThreadData): MainThreadClient {
  let waitedMs = 0;
  let lastTicket = 0;

  function exchange<Answer>(message: RequestMessage): Answer {
    const started = performance.now();
    Atomics.store(signals, ANSWERED, 0);
    requests.postMessage(message);
    Atomics.wait(signals, ANSWERED, 0);
    waitedMs += performance.now() - started;
    return valueOf(receiveMessageOnPort(requests)!.message);
  }

  const ask =
    <Name extends RequestName>(name: Name) =>
    (...args: Parameters<Requests[Name]>): ReturnType<Requests[Name]> =>
      exchange({ kind: "ask", name, args });

  return {
    load: ask("load"),
    loadReferring: ask("loadReferring"),
    loadIds: ask("loadIds"),
    readState: ask("readState"),
    details: ask("details"),
    prefetch: ask("prefetch"),
    rescan: ask("rescan"),
    ipfs: ask("ipfs"),
    hashProof: ask("hashProof"),
    ensName: ask("ensName"),
    arrivedFiles: ask("arrivedFiles"),
    start(name, ...args) {
      const ticket = ++lastTicket;
      const moved = name === "hashProof" ? buffersOf(args[0] as LogChunk[]) : [];
      requests.postMessage({ kind: "start", name, args, ticket } satisfies RequestMessage, moved);
      return { wait: () => exchange({ kind: "wait", ticket }) };
    },
    checkCancelled() {
      if (Atomics.load(signals, CANCELLED)) throw new IndexingError("cancelled", "indexing was stopped");
    },
    isRecall: (error) => failureKind(error) === "cancelled" && Atomics.load(signals, RECALLED) === 1,
    enterBlock: (number) => void Atomics.store(signals, RUNNING_BLOCK, number),
    waitedMs: () => waitedMs,
  };
}
