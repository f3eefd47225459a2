/** Something that keeps Sluice from starting. The message is one line, with the cause and the remedy. */
export class StartError extends Error {
  override name = "StartError";
}

/** A refused connection to a name with several addresses is an AggregateError with no message. */
export function causeOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return causeOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
