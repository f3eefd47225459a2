import type { NamedValue, PlainValue } from "./values/plain-value.ts";

/**
 * What to do about a failure.
 *
 * - `deterministic`: every node fails alike. Record it, then stop, or skip the handler under `nonFatalErrors`.
 * - `unrecoverable`: graph-node would retry forever without success. Keep nothing of the block, record it and stop.
 * - `transient`: keep nothing of the batch and retry with back-off.
 * - `reorg`: the block in hand left the chain. Revert to the common ancestor and go on.
 * - `cancelled`: a pause, a shutdown or a lost fencing token. Stop quietly.
 */
export type FailureKind = "deterministic" | "unrecoverable" | "transient" | "reorg" | "cancelled";

/** A failure while indexing. Its message is shown to the subgraph's author, so it holds no secret. */
export class IndexingError extends Error {
  override name = "IndexingError";
  readonly kind: FailureKind;

  constructor(kind: FailureKind, message: string, options?: ErrorOptions) {
    super(message, options);
    this.kind = kind;
  }
}

/** An error without a kind, such as a dropped connection, counts as transient. */
export function failureKind(error: unknown): FailureKind {
  if (error instanceof IndexingError) return error.kind;
  return error instanceof Error && error.name === "AbortError" ? "cancelled" : "transient";
}

/** A subgraph that cannot be deployed. The message names the file and the cause. */
export class InvalidSubgraphError extends Error {
  override name = "InvalidSubgraphError";
}

/** A place in a mapping's source, as `abort` reports it. */
export interface SourceLocation {
  file: string;
  line: number;
  column: number;
}

/** A handler's call of a contract. */
export interface CallDescription {
  contract: string;
  address: string;
  function: string;
  arguments: PlainValue[];
}

/** A failure as it is stored with a deployment. */
export interface SubgraphFailure {
  message: string;
  deterministic: boolean;
  /** Whether it stopped the deployment. */
  fatal: boolean;
  block: { number: number; hash: string } | null;
  handler: string | null;
  dataSource: string | null;
  transaction: string | null;
  location: SourceLocation | null;
  /** WASM frames, innermost first. */
  backtrace: string[];
  /** The rest is absent from a failure that no handler caused, and from those that 1.0.0 stored. */
  logIndex?: number | null;
  /** Of the event or the call that triggered the handler. */
  parameters?: NamedValue[];
  /** The contract call on whose revert the handler aborted. */
  revertedCall?: CallDescription | null;
}
