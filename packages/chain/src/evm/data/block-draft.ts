import { IndexingError, isWholeBlock, isWholeTransaction, type EvmTransaction, type Hex } from "@sluice/subgraph";
import type { BlockRange } from "../../block-range.ts";
import type { BlockBatch, ChainBlock, Prefetch } from "../../chain.ts";
import { CAUSES } from "../../provider-bill.ts";
import { BlockParts } from "./block-parts.ts";
import { blockFromText } from "./block-text.ts";
import { bareLog, compareTraces, headerOf, ZERO_ADDRESS, ZERO_HASH } from "./evm-data.ts";
import type { LeanActivity, LeanBlockData, PlacedLog, PlacedTrace, Placement } from "./evm-data.ts";
import type { EvmFilter } from "./evm-filter.ts";

/** What a filter matched in one block, before anything else of the block is fetched. */
export interface BlockDraft {
  number: number;
  /** As its logs and calls state them; null if they do not. */
  hash: Hex | null;
  timestamp: number | null;
  transactions: Map<Hex, TransactionDraft>;
}

interface TransactionDraft extends Pick<LeanActivity, "logs" | "calls"> {
  index: number;
  /** Whether a handler of one of its logs asks for the receipt. */
  wantsReceipt: boolean;
  /** Celo and zkSync have logs that belong to no transaction. */
  placeholder: boolean;
}

/** Groups what the filter matches by block, ascending. A log or call that is given twice counts once. */
export function draftBlocks(
  filter: EvmFilter,
  range: BlockRange,
  logs: PlacedLog[],
  traces: PlacedTrace[],
): BlockDraft[] {
  const drafts = new Map<number, BlockDraft>();
  const draftOf = (number: number): BlockDraft => {
    const draft = drafts.get(number) ?? { number, hash: null, timestamp: null, transactions: new Map() };
    drafts.set(number, draft);
    return draft;
  };
  for (const number of filter.dueBlocks(range)) draftOf(number);

  const transactionOf = (placement: Placement): TransactionDraft => {
    const { blockNumber, blockHash, transactionHash, transactionIndex } = placement;
    const draft = draftOf(blockNumber);
    draft.hash ??= blockHash;
    draft.timestamp ??= placement.blockTimestamp ?? null;
    if (draft.hash !== blockHash) throw new Disagreement(blockNumber, "has logs of two different blocks");
    let transaction = draft.transactions.get(transactionHash);
    if (!transaction) {
      const placeholder = transactionHash === blockHash || transactionHash === ZERO_HASH;
      transaction = { index: transactionIndex, logs: [], calls: [], wantsReceipt: false, placeholder };
      draft.transactions.set(transactionHash, transaction);
    }
    return transaction;
  };

  const inRange = ({ blockNumber }: Placement): boolean => blockNumber >= range.from && blockNumber <= range.to;
  for (const log of logs) {
    const match = inRange(log) ? filter.matchLog(log, log.blockNumber) : "no";
    if (match === "no") continue;
    const transaction = transactionOf(log);
    transaction.logs.push(bareLog(log));
    transaction.wantsReceipt ||= match === "with receipt" && !transaction.placeholder;
  }
  for (const trace of traces) {
    if (!inRange(trace) || !filter.matchesCall(trace.address, trace.blockNumber)) continue;
    const { from, address, input, output, value, gasUsed, path } = trace;
    transactionOf(trace).calls.push({ from, address, input, output, value, gasUsed, path });
  }
  return [...drafts.values()].sort((a, b) => a.number - b.number);
}

/** The parts that must be fetched for a draft: those to prefetch, and those without which no handler can run. */
export function partsFor(draft: BlockDraft, prefetch: Prefetch): BlockParts {
  const parts = new BlockParts(draft.number, draft.hash, (hash) => draft.transactions.has(hash));
  if (!draft.transactions.size) parts.wantHeader(CAUSES.blockHandlers);
  else if (draft.timestamp === null) parts.wantHeader("block.timestamp");
  else if (prefetch.header) parts.wantHeader(prefetch.header);
  for (const [hash, { index, calls, wantsReceipt, placeholder }] of draft.transactions) {
    if (placeholder) continue;
    if (prefetch.transaction) parts.wantTransaction({ hash, index }, prefetch.transaction);
    // The calls of a failed transaction are no triggers, and only its receipt tells that it failed.
    if (calls.length) parts.wantReceipt(hash, CAUSES.callHandlers);
    else if (wantsReceipt && prefetch.receipt) parts.wantReceipt(hash, prefetch.receipt);
  }
  return parts;
}

/** Joins a draft with whatever is known of its block, which is at least what `partsFor` wanted. */
export function assembleBlock(draft: BlockDraft, parts: BlockParts): ChainBlock<LeanBlockData> {
  const block = parts.header ?? { number: draft.number, hash: draft.hash!, timestamp: draft.timestamp! };
  const activity: LeanActivity[] = [];
  for (const [hash, { index, logs, calls, wantsReceipt, placeholder }] of draft.transactions) {
    const transaction = placeholder
      ? placeholderTransaction(hash, index)
      : (parts.transaction(hash) ?? { hash, index });
    const receipt = wantsReceipt || calls.length ? (parts.receipt(hash) ?? "absent") : null;
    activity.push({ transaction, logs, calls, receipt });
  }
  return { header: headerOf(block), data: { block, activity: tidyActivity(activity) } };
}

/** A batch may wait long for its turn, and strings cost the garbage collector far less than objects. */
export function packedBatch(batch: Omit<BlockBatch, "blocks">, lines: string[]): BlockBatch<LeanBlockData> {
  return {
    ...batch,
    lines,
    get blocks() {
      return lines.map(blockFromText);
    },
    get json() {
      return lines.map((line) => JSON.stringify(blockFromText(line)));
    },
  };
}

/** Joins what two scans found in one block. A part that is whole in either is whole in the result. */
export function mergeBlockData<Data extends LeanBlockData>(a: Data, b: Data): Data {
  const byHash = new Map(a.activity.map((entry) => [entry.transaction.hash, entry]));
  for (const entry of b.activity) {
    const { logs = [], calls = [], receipt = null, transaction } = byHash.get(entry.transaction.hash) ?? {};
    byHash.set(entry.transaction.hash, {
      transaction: transaction && isWholeTransaction(transaction) ? transaction : entry.transaction,
      logs: [...logs, ...entry.logs],
      calls: [...calls, ...entry.calls],
      receipt: receipt === null || receipt === "absent" ? (entry.receipt ?? receipt) : receipt,
    });
  }
  return { ...a, block: isWholeBlock(a.block) ? a.block : b.block, activity: tidyActivity([...byHash.values()]) };
}

function tidyActivity(activity: LeanActivity[]): LeanActivity[] {
  for (const entry of activity) {
    entry.logs = sortedOnce(entry.logs, (a, b) => a.logIndex - b.logIndex);
    entry.calls = sortedOnce(entry.calls, compareTraces);
  }
  return activity.sort((a, b) => a.transaction.index - b.transaction.index);
}

function sortedOnce<T>(items: T[], compare: (a: T, b: T) => number): T[] {
  if (items.length < 2) return items;
  return items.sort(compare).filter((item, i) => i === 0 || compare(items[i - 1]!, item) !== 0);
}

function placeholderTransaction(hash: Hex, index: number): EvmTransaction {
  const zeroes = { value: "0x0", gasLimit: "0x0", gasPrice: "0x0", nonce: "0x0" } as const;
  return { hash, index, from: ZERO_ADDRESS, to: null, input: "0x", ...zeroes };
}

/** Answers that cannot all be true. Whichever is wrong, none may be kept. */
export class Disagreement extends IndexingError {
  readonly blockNumber: number;

  constructor(blockNumber: number, what: string) {
    super("transient", `the providers' answers disagree: block ${blockNumber} ${what}`);
    this.blockNumber = blockNumber;
  }
}
