import { type CallDescription, type FailureKind, IndexingError, type SourceLocation } from "@sluice/subgraph";

/** A handler's own failure: its kind is `deterministic` or `unrecoverable`. */
export class HandlerError extends IndexingError {
  override name = "HandlerError";
  location: SourceLocation | null = null;
  /** WASM frames, innermost first. */
  backtrace: string[] = [];
  /** The host may add the call whose revert the handler did not survive. */
  revertedCall: CallDescription | null = null;
}

/** WASM that cannot serve as a mapping. The message gives the cause and leaves naming the file to the caller. */
export class InvalidModuleError extends IndexingError {
  override name = "InvalidModuleError";

  constructor(message: string, options?: ErrorOptions) {
    super("unrecoverable", message, options);
  }
}

export function fail(message: string, kind: FailureKind = "deterministic"): never {
  throw new HandlerError(kind, message);
}

/** Shortens a mapping's text for a message. */
export function excerpt(text: string, length = 1024): string {
  return text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;
}
