import { setTimeout as sleep } from "node:timers/promises";
import type { NearDataSource } from "@sluice/subgraph";
import type { BlockBatch, ChainStep, ScanRequest } from "../chain.ts";
import type { NearBlockData, NearEvent } from "./near-data.ts";

const MAX_TRIGGERS = 2000;
/** A header weighs about as much as this many receipts. */
const BLOCK_WEIGHT = 20;
const MAX_WAIT_MS = 200;

/**
 * Gathers a source's blocks into batches, and ends at the head, at the last block wanted, or after a reorg.
 * The blocks before a failure are given before it is thrown.
 */
export async function* batchEvents(
  open: (signal: AbortSignal) => AsyncIterable<NearEvent>,
  request: ScanRequest,
  sources: NearDataSource[],
  head: () => number,
): AsyncGenerator<ChainStep<NearBlockData>> {
  const ended = new AbortController();
  const events = open(AbortSignal.any([request.signal, ended.signal]))[Symbol.asyncIterator]();
  let { from } = request;
  let batch: BlockBatch<NearBlockData> | null = null;
  let due: Promise<"due"> | null = null;
  let weight = 0;

  function* flush(): Generator<BlockBatch<NearBlockData>> {
    const full = batch;
    [batch, due, weight] = [null, null, 0];
    if (!full) return;
    from = full.last.number + 1;
    yield full;
  }

  try {
    for (;;) {
      const next = events.next();
      // The failure is met below, unless the consumer leaves first.
      next.catch(() => {});
      if (due && (await Promise.race([due, next])) === "due") yield* flush();
      const { done, value: event } = await next;
      if (done) break;
      if (event.kind !== "block") {
        yield* flush();
        return yield event;
      }
      const { header } = event.block;
      const data = event.block.select(sources);
      const blocks: BlockBatch<NearBlockData>["blocks"] = batch?.blocks ?? [];
      if (data) blocks.push({ header, data });
      batch = { kind: "blocks", from, last: header, blocks, cursor: event.cursor, sourceCount: sources.length };
      due ??= sleep(MAX_WAIT_MS, "due" as const);
      // The last block wanted may be a skipped height, which only the block after it shows.
      if (header.number >= Math.min(head(), request.to ?? Infinity)) break;
      if (data) weight += BLOCK_WEIGHT + data.receipts.length;
      if (weight >= MAX_TRIGGERS) yield* flush();
    }
    yield* flush();
  } catch (error) {
    if (!request.signal.aborted) yield* flush();
    throw error;
  } finally {
    ended.abort();
    events.return?.().catch(() => {});
  }
}
