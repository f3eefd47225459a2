/**
 * - `invalid`: the path or upload is malformed, or names something other than a file. Trying again cannot help.
 * - `too-large`: the content is over the caller's limit. Trying again cannot help.
 * - `not-found`: nobody has the content yet.
 * - `unavailable`: an upstream failed or took too long.
 * - `full`: unclaimed uploads have reached their cap.
 */
export type FileErrorCode = "invalid" | "too-large" | "not-found" | "unavailable" | "full";

/** Its message is shown to tenants, so it never holds an upstream's URL. */
export class FileError extends Error {
  override name = "FileError";
  readonly code: FileErrorCode;

  constructor(code: FileErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function tooLarge(what: string, maxBytes: number): FileError {
  return new FileError("too-large", `${what} is larger than the limit of ${maxBytes} bytes`);
}
