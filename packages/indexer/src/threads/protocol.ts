import type { MessagePort } from "node:worker_threads";
import type { EngineName } from "@sluice/runtime";
import { failureKind, IndexingError, type FailureKind } from "@sluice/subgraph";
import type { StepRequest } from "../execution/executor.ts";
import type { Asked, OutsideServer } from "../execution/outside.ts";
import type { SessionSetup } from "../execution/session.ts";

/** The positions in `signals`. */
export const ANSWERED = 0;
export const CANCELLED = 1;

export interface ThreadData {
  engine: EngineName;
  cacheDir: string | undefined;
  signals: Int32Array;
  /** Carries the thread's questions, and the answers for which it blocks. */
  questions: MessagePort;
}

/** Only a step is answered. With `setup`, it first opens the session. */
export type Order =
  { kind: "step"; session: number; setup?: SessionSetup; request: StepRequest } | { kind: "close"; session: number };

/** The thread does not wait for an answer to `startReads`. */
export type Question =
  { method: Asked; args: unknown[] } | { method: "startReads"; args: Parameters<OutsideServer["startReads"]> };

/** Cloning an error would lose its kind. */
export type Reply<T = unknown> = { value: T } | { kind: FailureKind; message: string; stack: string | undefined };

export function failedReply(error: unknown): Reply<never> {
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  return { kind: failureKind(error), message, stack };
}

export function valueOf<T>(reply: Reply<T>): T {
  if ("value" in reply) return reply.value;
  throw Object.assign(new IndexingError(reply.kind, reply.message), { stack: reply.stack });
}
