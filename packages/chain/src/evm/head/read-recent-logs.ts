import { CAUSES } from "../../provider-bill.ts";
import { isUnknownMethod, ProviderFault } from "../../rpc/rpc-errors.ts";
import type { EvmClient } from "../client/evm-client.ts";
import { SMALL_BLOCK_TRANSACTIONS } from "../client/fetch-cost.ts";
import { readLogs } from "../client/read-logs.ts";
import { logsInReceipts, readReceipts } from "../client/read-receipts.ts";
import { mayHoldLogs } from "../data/bloom.ts";
import { lackedBy } from "../data/compare-answers.ts";
import type { BlockOutline, LogFilter, PlacedLog } from "../data/evm-data.ts";

/** A node's log index lags by moments, so only the newest blocks of an answer are checked. */
const BLOCKS_CHECKED = 4;
/** System transactions, which may have no receipt, come first or last in a block. */
const ENDS_SKIPPED = 8;
/** Asking for a known log can bring many like it. Later checks then go without, to keep to this average. */
const PROOF_LOGS_PER_CHECK = 3;

/**
 * The logs of consecutive blocks near the head. A node can announce a block before it has indexed its logs, and then
 * answers with none or only some. Small blocks are therefore read from their receipts too, as all are with
 * `verifyAll`. A large block counts as empty only once that is borne out.
 */
export async function readRecentLogs(
  client: EvmClient,
  blocks: BlockOutline[],
  filter: LogFilter,
  verifyAll: boolean,
): Promise<PlacedLog[]> {
  const admitted = blocks.filter((outline) => mayHoldLogs(outline, filter));
  const checked = verifyAll ? admitted : admitted.slice(-BLOCKS_CHECKED).filter(isSmall);
  const fromReceipts = async (outlines: BlockOutline[]): Promise<PlacedLog[]> => {
    const found = outlines.map((outline) => logsInReceipts(client, outline, filter).catch(nullIfUnknownMethod));
    return (await Promise.all(found)).flatMap((logs) => logs ?? []);
  };
  const [logs, inReceipts] = await Promise.all([queryBranch(client, blocks, filter), fromReceipts(checked)]);
  const mended = async (answer: PlacedLog[]): Promise<PlacedLog[]> => {
    const rest = await fromReceipts(admitted.filter((outline) => !checked.includes(outline)));
    return [...answer, ...lackedBy(answer, [...inReceipts, ...rest])];
  };
  if (lackedBy(logs, inReceipts).length) return mended(logs);

  const lastWithLogs = logs.reduce((last, { blockNumber }) => Math.max(last, blockNumber), -1);
  const unproven = admitted.findLast((outline) => outline.block.number > lastWithLogs && !isSmall(outline));
  const tip = blocks.at(-1)!;
  const [again] = await Promise.all([
    unproven && !verifyAll ? askAgainOnceIndexed(client, blocks, unproven, filter) : logs,
    // An answer by number with no logs for the last block could be about another fork.
    blocks.length > 1 && tip.block.number > lastWithLogs && tip !== unproven && client.confirm(tip.block),
  ]);
  return again ?? mended(logs);
}

function isSmall({ transactionHashes }: BlockOutline): boolean {
  return transactionHashes.length <= SMALL_BLOCK_TRANSACTIONS;
}

/** A provider that has no way to give receipts cannot be checked, and is believed. */
function nullIfUnknownMethod(error: unknown): null {
  if (isUnknownMethod(error)) return null;
  throw error;
}

async function queryBranch(client: EvmClient, blocks: BlockOutline[], filter: LogFilter): Promise<PlacedLog[]> {
  const [first, last] = [blocks[0]!.block, blocks.at(-1)!.block];
  const scope = { from: first.number, to: last.number, hash: blocks.length === 1 ? last.hash : undefined };
  const logs = await readLogs(client.billedTo(CAUSES.events), scope, filter);
  const hashes = new Set(blocks.map(({ block }) => block.hash));
  const stray = logs.find(({ blockHash }) => !hashes.has(blockHash));
  if (stray) throw new ProviderFault(`it is on another fork at block ${stray.blockNumber}`);
  return logs;
}

/**
 * A large block's receipts take most of a megabyte. One of them shows that the node has the block, and finding that
 * receipt's log shows that it has indexed it. The first answer may be from before that moment, so the question is put
 * again. Null means that the node has the block's receipts but not its logs.
 */
async function askAgainOnceIndexed(
  client: EvmClient,
  blocks: BlockOutline[],
  { block, transactionHashes }: BlockOutline,
  filter: LogFilter,
): Promise<PlacedLog[] | null> {
  const sample = transactionHashes[ENDS_SKIPPED + (block.number % (transactionHashes.length - 2 * ENDS_SKIPPED))]!;
  const receipts = await readReceipts(client, block, [sample]).catch(nullIfUnknownMethod);
  const { traits } = client;
  traits.proofLogsOwed = Math.max(0, traits.proofLogsOwed - PROOF_LOGS_PER_CHECK);
  const known = traits.proofLogsOwed ? undefined : receipts?.[0]?.logs[0];
  const scope = { from: block.number, to: block.number, hash: block.hash };
  const [logs, found] = await Promise.all([
    queryBranch(client, blocks, filter),
    known && readLogs(client, scope, { addresses: [known.address], topics: known.topics.map((topic) => [topic]) }),
  ]);
  traits.proofLogsOwed += found?.length ?? 0;
  return found?.length === 0 ? null : logs;
}
