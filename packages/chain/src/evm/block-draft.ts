import { IndexingError, type EvmTransaction, type Hex } from "@sluice/subgraph";
import type { ChainBlock } from "../chain.ts";
import type { BlockRange } from "./evm-client.ts";
import { compareTraces, headerOf } from "./evm-data.ts";
import type { BlockBody, EvmBlockData, PlacedLog, PlacedTrace, Placement, TransactionActivity } from "./evm-data.ts";
import type { EvmFilter } from "./evm-filter.ts";
import { bareLog, ZERO_ADDRESS, ZERO_HASH } from "./parse-rpc.ts";

/** What a filter matched in one block, before the block and its transactions are known. */
export interface BlockDraft {
  number: number;
  /** As its logs and calls state it; null if it has neither. */
  hash: Hex | null;
  transactions: Map<Hex, TransactionDraft>;
}

interface TransactionDraft extends Pick<TransactionActivity, "logs" | "calls"> {
  index: number;
  needsReceipt: boolean;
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
  for (const number of filter.dueBlocks(range)) drafts.set(number, { number, hash: null, transactions: new Map() });

  const transactionOf = ({
    blockNumber,
    blockHash,
    transactionHash,
    transactionIndex,
  }: Placement): TransactionDraft => {
    let draft = drafts.get(blockNumber);
    if (!draft) drafts.set(blockNumber, (draft = { number: blockNumber, hash: null, transactions: new Map() }));
    if ((draft.hash ??= blockHash) !== blockHash)
      throw new Disagreement(blockNumber, "has logs of two different blocks");
    let transaction = draft.transactions.get(transactionHash);
    if (!transaction) {
      const placeholder = transactionHash === blockHash || transactionHash === ZERO_HASH;
      transaction = { index: transactionIndex, logs: [], calls: [], needsReceipt: false, placeholder };
      draft.transactions.set(transactionHash, transaction);
    }
    return transaction;
  };

  for (const log of logs) {
    const match = filter.matchLog(log, log.blockNumber);
    if (match === "no") continue;
    const transaction = transactionOf(log);
    transaction.logs.push(bareLog(log));
    transaction.needsReceipt ||= match === "with receipt" && !transaction.placeholder;
  }
  for (const trace of traces) {
    if (!filter.matchesCall(trace.address, trace.blockNumber)) continue;
    const { from, address, input, output, value, gasUsed, path } = trace;
    const transaction = transactionOf(trace);
    transaction.calls.push({ from, address, input, output, value, gasUsed, path });
    transaction.needsReceipt = true;
  }
  return [...drafts.values()].sort((a, b) => a.number - b.number);
}

export function wantedReceipts({ transactions }: BlockDraft): Hex[] {
  const hashes: Hex[] = [];
  for (const [hash, { needsReceipt }] of transactions) if (needsReceipt) hashes.push(hash);
  return hashes;
}

/** Joins a draft with its block. Null means that the body is of another block, or lacks something that is wanted. */
export function completeBlock(draft: BlockDraft, body: BlockBody): ChainBlock<EvmBlockData> | null {
  if (draft.hash !== null && draft.hash !== body.block.hash) return null;
  const activity: TransactionActivity[] = [];
  for (const [hash, { index, logs, calls, needsReceipt, placeholder }] of draft.transactions) {
    const transaction = placeholder ? placeholderTransaction(hash, index) : findTransaction(body, hash, index);
    const receipt = needsReceipt ? body.receipts.find(({ transactionHash }) => transactionHash === hash) : null;
    if (!transaction || receipt === undefined) return null;
    activity.push({ transaction, logs, calls, receipt });
  }
  return { header: headerOf(body.block), data: { block: body.block, activity: tidyActivity(activity) } };
}

/** Two findings in one block as one. */
export function mergeBlockData(a: EvmBlockData, b: EvmBlockData): EvmBlockData {
  const byHash = new Map(a.activity.map((entry) => [entry.transaction.hash, entry]));
  for (const entry of b.activity) {
    const { logs = [], calls = [], receipt = null } = byHash.get(entry.transaction.hash) ?? {};
    byHash.set(entry.transaction.hash, {
      transaction: entry.transaction,
      logs: [...logs, ...entry.logs],
      calls: [...calls, ...entry.calls],
      receipt: receipt ?? entry.receipt,
    });
  }
  return { block: a.block, activity: tidyActivity([...byHash.values()]) };
}

function tidyActivity(activity: TransactionActivity[]): TransactionActivity[] {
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

function findTransaction({ transactions }: BlockBody, hash: Hex, index: number): EvmTransaction | undefined {
  return transactions[index]?.hash === hash ? transactions[index] : transactions.find((other) => other.hash === hash);
}

function placeholderTransaction(hash: Hex, index: number): EvmTransaction {
  const zeroes = { value: "0x0", gasLimit: "0x0", gasPrice: "0x0", nonce: "0x0" } as const;
  return { hash, index, from: ZERO_ADDRESS, to: null, input: "0x", ...zeroes };
}

/** Answers that cannot all be true. Whichever is wrong, none may be kept. */
export class Disagreement extends IndexingError {
  constructor(blockNumber: number, what: string) {
    super("transient", `the providers' answers disagree: block ${blockNumber} ${what}`);
  }
}
