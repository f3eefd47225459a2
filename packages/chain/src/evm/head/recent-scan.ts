import type { ChainBlock, Prefetch } from "../../chain.ts";
import type { ProviderBill } from "../../provider-bill.ts";
import { SMALL_BLOCK_TRANSACTIONS } from "../client/fetch-cost.ts";
import { assembleBlock, Disagreement, draftBlocks, partsFor, type BlockDraft } from "../data/block-draft.ts";
import { mayHoldLogs } from "../data/bloom.ts";
import { bytesOf, type BlockOutline, type LeanBlockData } from "../data/evm-data.ts";
import { logFilterOf, type EvmFilter } from "../data/evm-filter.ts";
import type { RecentBlocks } from "./recent-blocks.ts";
import type { RecentLogs } from "./recent-logs.ts";

export interface RecentReader {
  blocks: RecentBlocks;
  logs: RecentLogs;
  prefetch: Prefetch;
  /** If set, a new block's transactions will likely be wanted for this cause, and are fetched along with its logs. */
  expectsTransactions: string | null;
  bill?: ProviderBill;
}

export interface RecentContent {
  blocks: ChainBlock<LeanBlockData>[];
  /** How many blocks of the branch were read. */
  count: number;
}

const MAX_BLOCKS = { logs: 64, traces: 8 };
const MAX_BATCH_BYTES = 8 * 2 ** 20;
/** Further behind than this, a round trip more or less does not matter. */
const MAX_BLOCKS_GUESSED = 4;

/** Reads as much of the start of a branch as makes one batch, which is at least one block. */
export async function readRecentStart(
  filter: EvmFilter,
  branch: BlockOutline[],
  reader: RecentReader,
): Promise<RecentContent> {
  const { blocks: recent, bill, prefetch, expectsTransactions } = reader;
  const range = { from: branch[0]!.block.number, to: branch.at(-1)!.block.number };
  const wantsCalls = filter.callSelector(range) !== null;
  const outlines = branch.slice(0, wantsCalls ? MAX_BLOCKS.traces : MAX_BLOCKS.logs);
  const selectors = filter.logSelectors(range, Infinity);

  for (const outline of expectsTransactions && outlines.length <= MAX_BLOCKS_GUESSED ? outlines : []) {
    const isSmall = outline.transactionHashes.length <= SMALL_BLOCK_TRANSACTIONS;
    if (!isSmall || !selectors.some((selector) => mayHoldLogs(outline, logFilterOf(selector)))) continue;
    // If the block proves to be needed, a failure is met when it is asked for again.
    recent.body(outline, { bill, cause: expectsTransactions! }).catch(() => {});
  }
  const [answer, traces] = await Promise.all([
    reader.logs.readStart(outlines, selectors, bill),
    Promise.all(wantsCalls ? outlines.map((outline) => recent.traces(outline, bill)) : []),
  ]);

  const answered = outlines.slice(0, answer.count);
  const drafts = draftBlocks(filter, { ...range, to: answered.at(-1)!.block.number }, answer.logs, traces.flat());
  const byNumber = new Map(drafts.map((draft) => [draft.number, draft]));
  const reading: Promise<ChainBlock<LeanBlockData>>[] = [];
  const complete = async (draft: BlockDraft, { block }: BlockOutline): Promise<ChainBlock<LeanBlockData>> => {
    const parts = partsFor(draft, prefetch);
    await recent.complete(parts, block, bill).catch((error: unknown) => {
      if (error instanceof Disagreement) reader.logs.forget(block.hash);
      throw error;
    });
    return assembleBlock(draft, parts);
  };
  let count = 0;
  let bytes = 0;
  for (const outline of answered) {
    if (bytes > MAX_BATCH_BYTES) break;
    count++;
    const draft = byNumber.get(outline.block.number);
    if (!draft) continue;
    for (const { logs, calls } of draft.transactions.values()) bytes += bytesOf(logs) + bytesOf(calls);
    reading.push(complete(draft, outline));
  }
  return { blocks: await Promise.all(reading), count };
}
