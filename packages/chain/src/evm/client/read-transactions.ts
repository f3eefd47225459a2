import type { BlockPointer, EvmTransaction, Hex } from "@sluice/subgraph";
import type { BlockParts } from "../data/block-parts.ts";
import type { EvmClient } from "./evm-client.ts";
import { isWholeCheaper } from "./fetch-cost.ts";
import * as parse from "./parse-rpc.ts";

/** Whether what a block lacks is cheaper to get with the whole block than transaction by transaction. */
export function prefersWholeBlock({ traits }: EvmClient, parts: BlockParts): boolean {
  const missing = parts.missingTransactions();
  const atLeast = missing.reduce((most, { index }) => Math.max(most, index + 1), 0);
  // Without a price that can be trusted, a single transaction needs its block's base fee as well.
  const needsHeader = parts.lacksHeader || (!parts.header && traits.statesEffectivePrice === false);
  const singleCalls = missing.length + Number(needsHeader);
  return isWholeCheaper("transaction", singleCalls, Math.max(atLeast, traits.transactionsPerBlock));
}

/**
 * Fetches transactions by hash. Null means that the provider does not find one in this block: nodes index only recent
 * transactions, and after a reorg they find one in another block.
 */
export async function readTransactions(
  client: EvmClient,
  block: BlockPointer,
  hashes: Hex[],
  baseFee: () => Promise<Hex | null>,
): Promise<EvmTransaction[] | null> {
  const entries = await Promise.all(hashes.map((hash) => client.call("eth_getTransactionByHash", hash)));
  const transactions: EvmTransaction[] = [];
  for (const [i, entry] of entries.entries()) {
    const fields = parse.fields(entry ?? {});
    if (String(fields.blockHash).toLowerCase() !== block.hash || parse.bytes(fields.hash) !== hashes[i]) return null;
    transactions.push(await withEffectivePrice(client, fields, baseFee));
  }
  return transactions;
}

/** The price must equal the one worked out from a whole block, so `gasPrice` is used only once it is seen to agree. */
async function withEffectivePrice(
  { traits }: EvmClient,
  fields: Record<string, unknown>,
  baseFee: () => Promise<Hex | null>,
): Promise<EvmTransaction> {
  const atFeeCap = parse.parseTransaction(fields, null);
  if (!parse.hasDynamicFee(fields)) return atFeeCap;
  const stated = fields.gasPrice == null ? null : parse.quantity(fields.gasPrice);
  if (stated && traits.statesEffectivePrice && BigInt(stated) < BigInt(atFeeCap.gasPrice)) {
    return { ...atFeeCap, gasPrice: stated };
  }
  const transaction = parse.parseTransaction(fields, await baseFee());
  if (stated === null || BigInt(stated) !== BigInt(transaction.gasPrice)) traits.statesEffectivePrice = false;
  else if (transaction.gasPrice !== atFeeCap.gasPrice) traits.statesEffectivePrice ??= true;
  return transaction;
}
