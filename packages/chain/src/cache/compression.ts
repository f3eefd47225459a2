import { promisify } from "node:util";
import { constants, zstdCompress, zstdDecompress } from "node:zlib";

const zstd = { compress: promisify(zstdCompress), decompress: promisify(zstdDecompress) };
const FASTEST = { [constants.ZSTD_c_compressionLevel]: 1 };
const utf8 = new TextEncoder();
const CHUNK_BYTES = 2 ** 18;
const SPARE_BYTES = 4 * 2 ** 20;
const MAX_SPARES = 3;

/** V8 collects its whole heap for every 64 MiB of new buffers, so those for the input are used again. */
const spares: Buffer[] = [];

export async function compress(text: string): Promise<Buffer> {
  const options = { params: FASTEST, chunkSize: CHUNK_BYTES };
  if (text.length > SPARE_BYTES) return zstd.compress(text, options);
  const input = spares.pop() ?? Buffer.allocUnsafeSlow(SPARE_BYTES);
  const { read, written } = utf8.encodeInto(text, input);
  const payload = await zstd.compress(read < text.length ? text : input.subarray(0, written), options);
  if (spares.length < MAX_SPARES) spares.push(input);
  return payload;
}

export async function decompress(payload: Buffer): Promise<string> {
  return (await zstd.decompress(payload, { chunkSize: 4 * CHUNK_BYTES })).toString();
}
