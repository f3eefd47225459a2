import { createHash } from "node:crypto";

/** Encoding and hashing this much takes a few milliseconds. */
export const TURN_BYTES = 2 ** 20;

/** Runs a step when its turn has come. */
export type InTurn = <T>(step: () => Promise<T>) => Promise<T>;

/** A long text as UTF-8, with its SHA-1. Done at once, tens of megabytes would hold up every other request. */
export async function encodeInTurns(
  text: string,
  inTurn: InTurn,
  turnBytes = TURN_BYTES,
): Promise<{ bytes: Buffer; digest: string }> {
  const [encoder, hash] = [new TextEncoder(), createHash("sha1")];
  // A text that was built from parts is copied into one piece when it is first read, and that cannot be cut short.
  const bytes = await inTurn(async () => Buffer.allocUnsafeSlow(Buffer.byteLength(text)));
  let [read, written] = [0, 0];
  const encodeNext = async (): Promise<void> => {
    // The room ends before the slice does, so that no surrogate pair is cut in two.
    const step = encoder.encodeInto(
      text.slice(read, read + turnBytes + 1),
      bytes.subarray(written, written + turnBytes),
    );
    hash.update(bytes.subarray(written, written + step.written));
    read += step.read;
    written += step.written;
  };
  while (read < text.length) await inTurn(encodeNext);
  return { bytes, digest: hash.digest("base64url") };
}
