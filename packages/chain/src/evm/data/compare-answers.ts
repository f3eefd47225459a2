import type { PlacedLog, PlacedTrace } from "./evm-data.ts";

type Placed = PlacedLog | PlacedTrace;

/** All that a handler can learn from a log or a call, but for the block's time, which only some nodes give. */
function contentOf(item: Placed): string {
  const own =
    "topics" in item ? [item.logIndex, item.topics, item.data] : [item.path, item.from, item.input, item.output];
  return [item.blockHash, item.transactionHash, item.address, ...own].join(" ");
}

/** The logs or calls of one answer that another lacks. */
export function lackedBy<T extends Placed>(answer: T[], others: T[]): T[] {
  const known = new Set(answer.map(contentOf));
  return others.filter((item) => !known.has(contentOf(item)));
}

/** The numbers of the blocks about which two answers differ, ascending. */
export function differingBlocks<T extends Placed>(a: T[], b: T[]): number[] {
  const numbers = [...lackedBy(a, b), ...lackedBy(b, a)].map(({ blockNumber }) => blockNumber);
  return [...new Set(numbers)].sort((x, y) => x - y);
}
