import { SettingsError } from "@sluice/platform";

export const EXIT = {
  done: 0,
  failed: 1,
  /** A bad argument, flag or setting. */
  usage: 2,
  /** The command ran, and found differences or faults. */
  findings: 3,
} as const;

/** A failure that needs no stack trace: the message says what is wrong and what to do. */
export class CommandError extends Error {
  override name = "CommandError";
}

const BUGS = [TypeError, ReferenceError, RangeError];

export function explain(error: unknown): { code: number; text: string } {
  if (!(error instanceof Error)) return { code: EXIT.failed, text: String(error) };
  const text = BUGS.some((kind) => error instanceof kind) ? error.stack! : error.message;
  return { code: error instanceof SettingsError ? EXIT.usage : EXIT.failed, text };
}
