import type { FileHandle } from "node:fs/promises";

const CHUNK_BYTES = 64 * 1024;
/** No entry is this long, so a longer line is damage, and is not held in memory. */
const MAX_LINE_BYTES = 2 ** 20;
const NEWLINE = 0x0a;

async function readChunk(file: FileHandle, start: number, end: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(end - start), 0, end - start, start);
  return buffer.subarray(0, bytesRead);
}

/** The lines between two offsets, a chunk's worth at a time. A line that an offset cuts comes as its part. */
export async function* linesForward(file: FileHandle, start: number, end: number): AsyncGenerator<string[]> {
  let carried = Buffer.alloc(0);
  for (let at = start; at < end; at += CHUNK_BYTES) {
    const bytes = Buffer.concat([carried, await readChunk(file, at, Math.min(end, at + CHUNK_BYTES))]);
    const cut = bytes.lastIndexOf(NEWLINE);
    carried = bytes.subarray(bytes.length - cut > MAX_LINE_BYTES ? bytes.length : cut + 1);
    if (cut >= 0) yield bytes.toString("utf8", 0, cut).split("\n");
  }
  yield [carried.toString()];
}

/** The same lines, last first. */
export async function* linesBackward(file: FileHandle, start: number, end: number): AsyncGenerator<string[]> {
  let carried = Buffer.alloc(0);
  for (let at = end; at > start; at -= CHUNK_BYTES) {
    const bytes = Buffer.concat([await readChunk(file, Math.max(start, at - CHUNK_BYTES), at), carried]);
    const cut = bytes.indexOf(NEWLINE);
    const partial = cut < 0 ? bytes.length : cut;
    carried = bytes.subarray(0, partial > MAX_LINE_BYTES ? 0 : partial);
    if (cut >= 0)
      yield bytes
        .toString("utf8", cut + 1)
        .split("\n")
        .reverse();
  }
  yield [carried.toString()];
}

export async function endsInNewline(file: FileHandle, size: number): Promise<boolean> {
  return size === 0 || (await readChunk(file, size - 1, size))[0] === NEWLINE;
}
