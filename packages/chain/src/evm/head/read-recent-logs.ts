import { CAUSES } from "../../provider-bill.ts";
import { isUnknownMethod, ProviderFault } from "../../rpc/rpc-errors.ts";
import type { EvmClient } from "../client/evm-client.ts";
import { SMALL_BLOCK_TRANSACTIONS } from "../client/fetch-cost.ts";
import { readLogs } from "../client/read-logs.ts";
import { logsInReceipts, readReceipts } from "../client/read-receipts.ts";
import { mayHoldLogs } from "../data/bloom.ts";
import type { BlockOutline, LogFilter, PlacedLog } from "../data/evm-data.ts";

/**
 * The logs of consecutive blocks near the head. A node can announce a block before it has indexed its logs, and then
 * answers with none, so blocks after the last log count as empty only once that is borne out. With `verifyAll`, every
 * block that may hold logs is read from its receipts.
 */
export async function readRecentLogs(
  client: EvmClient,
  blocks: BlockOutline[],
  filter: LogFilter,
  verifyAll: boolean,
): Promise<PlacedLog[]> {
  const logs = await queryBranch(client, blocks, filter);
  const lastWithLogs = logs.reduce((last, { blockNumber }) => Math.max(last, blockNumber), -1);
  const unproven = blocks.filter(({ block }) => verifyAll || block.number > lastWithLogs);
  const doubted = unproven.filter((outline) => mayHoldLogs(outline, filter));
  const newest = doubted.at(-1);
  const fromReceipts = async (): Promise<PlacedLog[]> => [
    ...logs,
    ...(await Promise.all(doubted.map((outline) => logsInReceipts(client, outline, filter)))).flat(),
  ];
  // An answer by number with no logs for the last block could be about another fork.
  const tip = blocks.at(-1)!.block;
  if (blocks.length > 1 && tip.number > lastWithLogs && newest?.block !== tip) await client.confirm(tip);
  if (!newest) return logs;
  try {
    if (verifyAll) return await fromReceipts();
    if (newest.transactionHashes.length <= SMALL_BLOCK_TRANSACTIONS) {
      // Receipts are found by hash on any fork, so they do not show which one a range was answered from.
      const [found] = await Promise.all([
        logsInReceipts(client, newest, filter),
        blocks.length > 1 && newest.block === tip && client.confirm(tip),
      ]);
      return found.length ? await fromReceipts() : logs;
    }
    return (await askAgainOnceIndexed(client, blocks, newest, filter)) ?? (await fromReceipts());
  } catch (error) {
    if (isUnknownMethod(error)) return logs;
    throw error;
  }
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
  // System transactions, which may have no receipt, come first or last.
  const [receipt] = await readReceipts(client, block, [transactionHashes[transactionHashes.length >> 1]!]);
  const known = receipt!.logs[0];
  const scope = { from: block.number, to: block.number, hash: block.hash };
  const [logs, found] = await Promise.all([
    queryBranch(client, blocks, filter),
    known && readLogs(client, scope, { addresses: [known.address], topics: known.topics.map((topic) => [topic]) }),
  ]);
  return found?.length === 0 ? null : logs;
}
