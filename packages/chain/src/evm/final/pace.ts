import { lengthOf, type BlockRange } from "../../block-range.ts";
import { MAX_RANGE_REPLY_BYTES } from "../client/evm-client.ts";
import type { RangeContent } from "./final-blocks.ts";

export const TARGET_BATCH_BYTES = 2 * 2 ** 20;
export const MAX_RANGES_AHEAD = 12;
const FIRST_SPAN = 100;
/** A range is fetched while the one before runs, so one that is much longer would leave the handlers waiting. */
const GROWTH = { withTriggers: 2, empty: 4 };
const MAX_SPAN = 100_000;
/** How many times its expected size a range may always have. */
const TOLERATED_EXCESS = 4;

/** How large a deployment's next ranges are, and how many are read at once. It outlives a scan. */
export class Pace {
  span = FIRST_SPAN;
  bytesPerBlock = TARGET_BATCH_BYTES / FIRST_SPAN;
  /** It grows only as far as keeps the consumer from waiting. Reading further would take the cores from its handlers. */
  rangesAhead = 1;

  consumerWaits(): void {
    this.rangesAhead = Math.min(2 * this.rangesAhead, MAX_RANGES_AHEAD);
  }

  observe(range: BlockRange, { bytesPerBlock, lines }: Pick<RangeContent, "bytesPerBlock" | "lines">): void {
    this.bytesPerBlock = bytesPerBlock;
    const fitting = Math.ceil(TARGET_BATCH_BYTES / bytesPerBlock);
    const growth = lines.length > 0 ? GROWTH.withTriggers : GROWTH.empty;
    this.span = Math.max(1, Math.min(fitting, Math.max(this.span, growth * lengthOf(range)), MAX_SPAN));
  }

  expectedBytes(range: BlockRange): number {
    return lengthOf(range) * this.bytesPerBlock;
  }

  /**
   * How much may be read for a range that has `place` others before it. Where empty blocks give way to busy ones, all
   * ranges under way are far larger than expected, and each takes several times its size while it is parsed.
   */
  allowance(range: BlockRange, place: number): number {
    return Math.max(TOLERATED_EXCESS * this.expectedBytes(range), MAX_RANGE_REPLY_BYTES / (place + 1));
  }
}
