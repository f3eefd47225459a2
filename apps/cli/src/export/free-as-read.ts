// Each chunk of a download is a new buffer outside V8's heap, which only a collection frees. A download makes so
// little other garbage that V8 would let some 60 MB of spent chunks pile up before it collects.
import { openCollector } from "../open-collector.ts";

const COLLECT_EVERY_BYTES = 2 * 2 ** 20;

/** Passes the chunks on, and frees those that the reader is done with. */
export async function* freeAsRead(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const collect = openCollector();
  let uncollected = 0;
  for await (const chunk of chunks) {
    yield chunk;
    uncollected += chunk.length;
    if (uncollected < COLLECT_EVERY_BYTES) continue;
    collect({ type: "minor" });
    uncollected = 0;
  }
}
