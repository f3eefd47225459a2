import type { BlockRange } from "../../block-range.ts";
import type { BlockBatch } from "../../chain.ts";
import { OverAllowance } from "../../rpc/rpc-errors.ts";
import { Disagreement, packedBatch } from "../data/block-draft.ts";
import type { LeanBlockData } from "../data/evm-data.ts";
import type { EvmFilter } from "../data/evm-filter.ts";
import type { FinalBlocks, FinalScan, RangeContent } from "./final-blocks.ts";
import { MAX_RANGES_AHEAD, TARGET_BATCH_BYTES, type Pace } from "./pace.ts";
import type { PartsTrial } from "./parts-trial.ts";

/** No further range is begun while this much is expected from those before it. */
const TARGET_BYTES_AHEAD = 5 * TARGET_BATCH_BYTES;
/** Ranges can turn out denser than expected. Those behind this much are dropped, and later read from the cache. */
const MAX_BYTES_AHEAD = 48 * 2 ** 20;

/** A range that is being read, or has been. */
interface Reading extends BlockRange {
  content: Promise<RangeContent>;
  /** Known once it has been read. Until then `to` is the end that was asked for. */
  bytes: number | null;
  sourceCount: number;
  /** Too dense to be read ahead. It is read when the consumer waits for it, and nothing behind it until then. */
  isPutOff: boolean;
  /** Says that the consumer is waiting for it. */
  awaited(): void;
  cancel(): void;
}

/** Cuts final blocks into batches, and reads as many ahead of the consumer as fit a bound in bytes. */
export async function* scanFinalBlocks(
  source: FinalBlocks,
  filter: EvmFilter,
  range: BlockRange,
  { pace, trial }: { pace: Pace; trial: PartsTrial },
  scan: FinalScan,
): AsyncGenerator<BlockBatch<LeanBlockData>> {
  /** Ascending. A reading that ends early leaves a hole before the next, which `fill` closes. */
  const ahead: Reading[] = [];
  let next = range.from;

  const dropFrom = (place: number): void => {
    for (const dropped of ahead.splice(place)) dropped.cancel();
  };

  const begin = (part: BlockRange): Reading => {
    const cancelled = new AbortController();
    const turn = Promise.withResolvers<void>();
    const own: FinalScan = {
      ...scan,
      signal: AbortSignal.any([scan.signal, cancelled.signal]),
      beforeParts: trial.isOver ? undefined : () => Promise.race([trial.over, turn.promise]),
      allowance: () => pace.allowance(part, Math.max(0, ahead.indexOf(reading))),
    };
    const sourceCount = filter.size;
    const readNow = (): Promise<RangeContent> => readStartOf(source, filter, part, own);
    const putOffIfDense = async (error: unknown): Promise<RangeContent> => {
      if (!(error instanceof OverAllowance) || own.signal.aborted) throw error;
      reading.isPutOff = true;
      dropFrom(ahead.indexOf(reading) + 1);
      await turn.promise;
      own.signal.throwIfAborted();
      return readNow();
    };
    const answer = trial.isDeciding ? Promise.race([trial.decided(), turn.promise]).then(readNow) : readNow();
    const content = answer.catch(putOffIfDense).then((read) => {
      reading.to = read.to;
      reading.bytes = read.lines.reduce((sum, block) => sum + block.length, 0);
      pace.observe(reading, read);
      return read;
    });
    // A failure is thrown when this range's turn comes.
    content.catch(() => {});
    const cancel = (): void => {
      cancelled.abort();
      turn.resolve();
    };
    const reading: Reading = {
      ...part,
      content,
      bytes: null,
      sourceCount,
      isPutOff: false,
      awaited: turn.resolve,
      cancel,
    };
    return reading;
  };

  const fill = (): void => {
    let bytes = 0;
    for (let index = 0, from = next; from <= range.to && index < pace.rangesAhead; index++) {
      if (ahead[index]?.from !== from) {
        if (bytes >= TARGET_BYTES_AHEAD) break;
        const end = (ahead[index]?.from ?? range.to + 1) - 1;
        ahead.splice(index, 0, begin({ from, to: Math.min(end, from + Math.min(pace.span, scan.limits.span) - 1) }));
      }
      const reading = ahead[index]!;
      if (reading.isPutOff) break;
      bytes += reading.bytes ?? pace.expectedBytes(reading);
      from = reading.to + 1;
    }
    let held = 0;
    for (const [index, reading] of ahead.entries()) {
      held += reading.bytes ?? 0;
      if (held <= MAX_BYTES_AHEAD && index < 2 * MAX_RANGES_AHEAD) continue;
      dropFrom(Math.max(1, index));
      break;
    }
  };

  try {
    for (fill(); ahead.length;) {
      // The wait for a scan's first range says nothing of the provider's speed, since nothing was read ahead of it.
      if (ahead[0]!.bytes === null && next > range.from) {
        pace.consumerWaits();
        fill();
      }
      ahead[0]!.awaited();
      const { to, last, lines } = await ahead[0]!.content;
      const { from, sourceCount } = ahead.shift()!;
      next = to + 1;
      trial.expect(lines.length);
      fill();
      // A range may consist of heights that the chain skipped.
      if (last.number >= from) yield packedBatch({ kind: "blocks", from, last, cursor: null, sourceCount }, lines);
      trial.ran(lines.length);
    }
  } finally {
    dropFrom(0);
  }
}

/** A disagreement empties the cache for the range and sends its provider to the back, so a second try may pass. */
export function readStartOf(
  source: FinalBlocks,
  filter: EvmFilter,
  range: BlockRange,
  scan: FinalScan,
): Promise<RangeContent> {
  return source.readStart(filter, range, scan).catch((error: unknown) => {
    if (error instanceof Disagreement) return source.readStart(filter, range, scan);
    throw error;
  });
}
