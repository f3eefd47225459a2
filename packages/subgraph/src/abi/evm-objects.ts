// What an EVM handler receives, in the form JSON-RPC gives it: nothing is converted that no mapping reads.
import type { Hex } from "../values/value.ts";
import type { EthereumValue } from "./abi.ts";

/** An unsigned integer in hex. It may have an odd number of digits. */
export type Quantity = `0x${string}`;

export interface EvmBlock {
  hash: Hex;
  parentHash: Hex;
  unclesHash: Hex;
  author: Hex;
  stateRoot: Hex;
  transactionsRoot: Hex;
  receiptsRoot: Hex;
  number: number;
  gasUsed: Quantity;
  gasLimit: Quantity;
  /** Seconds since the Unix epoch. */
  timestamp: number;
  difficulty: Quantity;
  totalDifficulty: Quantity;
  size: Quantity | null;
  baseFeePerGas: Quantity | null;
}

export interface EvmTransaction {
  hash: Hex;
  index: number;
  from: Hex;
  to: Hex | null;
  value: Quantity;
  gasLimit: Quantity;
  /** The effective price, given the block's base fee. */
  gasPrice: Quantity;
  input: Hex;
  nonce: Quantity;
}

/** What a log tells of its block, without a request for the header. */
export type LeanBlock = Pick<EvmBlock, "number" | "hash" | "timestamp">;

/** What a log tells of its transaction. */
export type LeanTransaction = Pick<EvmTransaction, "hash" | "index">;

export function isWholeBlock(block: EvmBlock | LeanBlock): block is EvmBlock {
  return "parentHash" in block;
}

export function isWholeTransaction(transaction: EvmTransaction | LeanTransaction): transaction is EvmTransaction {
  return "from" in transaction;
}

export interface EvmLog {
  address: Hex;
  topics: Hex[];
  data: Hex;
  logIndex: number;
  transactionIndex: number;
}

/** Its logs share its block and transaction. */
export interface EvmReceipt {
  transactionHash: Hex;
  transactionIndex: number;
  blockHash: Hex;
  blockNumber: number;
  cumulativeGasUsed: Quantity;
  gasUsed: Quantity;
  contractAddress: Hex | null;
  logs: EvmLog[];
  /** Null before Byzantium, which has `root` instead. */
  status: Quantity | null;
  root: Hex | null;
  logsBloom: Hex;
}

export interface EvmParameter {
  name: string;
  value: EthereumValue;
}

export interface EvmEvent {
  address: Hex;
  logIndex: number;
  block: EvmBlock | LeanBlock;
  transaction: EvmTransaction | LeanTransaction;
  params: EvmParameter[];
  /** "absent" is a receipt that the handler has asked for, but that has not been fetched. */
  receipt: EvmReceipt | "absent" | null;
}

export interface EvmCall {
  to: Hex;
  from: Hex;
  block: EvmBlock | LeanBlock;
  transaction: EvmTransaction | LeanTransaction;
  inputs: EvmParameter[];
  outputs: EvmParameter[];
}
