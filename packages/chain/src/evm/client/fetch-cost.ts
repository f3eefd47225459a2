/** Providers charge by the call, and bytes cost time. One call is taken to be worth this many bytes. */
const BYTES_PER_CALL = 200_000;
/** The average sizes, as JSON, in recorded mainnet blocks. */
const BYTES_EACH = { transaction: 1800, receipt: 5000 };

/** Whether one call for all of a block's transactions or receipts costs less than this many calls for single ones. */
export function isWholeCheaper(part: keyof typeof BYTES_EACH, singleCalls: number, blockTransactions: number): boolean {
  return 1 + (blockTransactions * BYTES_EACH[part]) / BYTES_PER_CALL < singleCalls;
}

/** A block with no more transactions than this is fetched whole when it may be needed, without weighing the cost. */
export const SMALL_BLOCK_TRANSACTIONS = 64;
