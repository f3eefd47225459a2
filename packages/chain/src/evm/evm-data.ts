import type { BlockHeader, EvmBlock, EvmLog, EvmReceipt, EvmTransaction, Hex, Quantity } from "@sluice/subgraph";

/** A successful call, at any depth of a transaction. */
export interface EvmTrace {
  from: Hex;
  /** The callee. */
  address: Hex;
  input: Hex;
  output: Hex;
  value: Quantity;
  gasUsed: Quantity;
  /** Orders the calls of one transaction. */
  path: number[];
}

/** What one transaction holds for a deployment's filters. */
export interface TransactionActivity {
  transaction: EvmTransaction;
  logs: EvmLog[];
  calls: EvmTrace[];
  /** Present if a handler of one of its logs asks for it, or it has calls. */
  receipt: EvmReceipt | null;
}

export interface EvmBlockData {
  block: EvmBlock;
  /** By transaction index. */
  activity: TransactionActivity[];
}

/** Where a log or a call happened. */
export interface Placement {
  blockNumber: number;
  blockHash: Hex;
  transactionHash: Hex;
  transactionIndex: number;
}

export type PlacedLog = EvmLog & Placement;
export type PlacedTrace = EvmTrace & Placement;

/** A block with those of its transactions and receipts that were asked for. */
export interface BlockBody {
  block: EvmBlock;
  transactions: EvmTransaction[];
  receipts: EvmReceipt[];
}

export function headerOf({ number, hash, parentHash, timestamp }: EvmBlock): BlockHeader {
  return { number, hash, parentHash, time: timestamp * 1_000_000 };
}

export function compareTraces(a: EvmTrace, b: EvmTrace): number {
  for (const [depth, step] of a.path.entries()) {
    const other = b.path[depth];
    if (other !== step) return other === undefined ? 1 : step - other;
  }
  return a.path.length - b.path.length;
}
