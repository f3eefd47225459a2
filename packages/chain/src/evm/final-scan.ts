import type { BlockBatch } from "../chain.ts";
import { Disagreement } from "./block-draft.ts";
import type { BlockRange } from "./evm-client.ts";
import { headerOf, type EvmBlockData } from "./evm-data.ts";
import type { EvmFilter } from "./evm-filter.ts";
import type { FinalBlocks, FinalScan } from "./final-blocks.ts";

/** The logs, calls and blocks that a batch aims at. */
const TARGET_WEIGHT = 2500;
/** A range that turns out denser than was guessed is cut here. */
const MAX_WEIGHT = 20_000;
const FIRST_SPAN = 100;
const MAX_SPAN = 100_000;
const MAX_RANGES_AHEAD = 12;
const MAX_WEIGHT_AHEAD = 5 * TARGET_WEIGHT;

/** How dense a deployment's triggers are, which sets the size of the next range. It outlives a scan. */
export class Pace {
  span = FIRST_SPAN;
  weightPerBlock = TARGET_WEIGHT / FIRST_SPAN;

  observe({ from, to }: BlockRange, weight: number): void {
    const blocks = to - from + 1;
    this.weightPerBlock = weight / blocks;
    const fitting = Math.ceil(TARGET_WEIGHT / this.weightPerBlock);
    this.span = Math.max(1, Math.min(fitting, Math.max(this.span, 4 * blocks), MAX_SPAN));
  }
}

/** Cuts final blocks into batches, and fetches as many ahead of the consumer as fit a bound on their weight. */
export async function* scanFinalBlocks(
  source: FinalBlocks,
  filter: EvmFilter,
  range: BlockRange,
  pace: Pace,
  outer: FinalScan,
): AsyncGenerator<BlockBatch<EvmBlockData>> {
  const ended = new AbortController();
  const scan = { ...outer, signal: AbortSignal.any([outer.signal, ended.signal]) };
  const ahead: (BlockRange & { batch: Promise<BlockBatch<EvmBlockData>> })[] = [];

  const fetchBatch = async (part: BlockRange, mayRetry = true): Promise<BlockBatch<EvmBlockData>> => {
    const sourceCount = filter.size;
    try {
      const { blocks, json, weight, to } = await source.read(filter, part, scan, MAX_WEIGHT);
      pace.observe(part, weight);
      const last =
        blocks.at(-1)?.header.number === to ? blocks.at(-1)!.header : headerOf(await source.header(to, scan));
      return packed(
        { kind: "blocks", from: part.from, last, cursor: null, sourceCount },
        json ?? blocks.map((block) => JSON.stringify(block)),
      );
    } catch (error) {
      if (mayRetry && error instanceof Disagreement) return fetchBatch(part, false);
      throw error;
    }
  };
  const start = (part: BlockRange): (typeof ahead)[number] => {
    const batch = fetchBatch(part);
    // Its failure is met when its turn comes.
    batch.catch(() => {});
    return { ...part, batch };
  };

  let next = range.from;
  const fill = (): void => {
    while (next <= range.to && ahead.length < MAX_RANGES_AHEAD) {
      if (ahead.length && (next - ahead[0]!.from) * pace.weightPerBlock >= MAX_WEIGHT_AHEAD) return;
      const span = Math.min(pace.span, scan.limits.logs.span, scan.limits.calls.span);
      ahead.push(start({ from: next, to: Math.min(range.to, next + span - 1) }));
      next = ahead.at(-1)!.to + 1;
    }
  };

  try {
    for (fill(); ahead.length;) {
      const batch = await ahead[0]!.batch;
      const { to } = ahead.shift()!;
      if (batch.last.number < to) ahead.unshift(start({ from: batch.last.number + 1, to }));
      fill();
      yield batch;
    }
  } finally {
    ended.abort();
  }
}

/** A batch may wait long for its turn, and strings cost the garbage collector far less than objects. */
function packed(batch: Omit<BlockBatch, "blocks">, json: string[]): BlockBatch<EvmBlockData> {
  return {
    ...batch,
    json,
    get blocks() {
      return json.map((block) => JSON.parse(block));
    },
  };
}
