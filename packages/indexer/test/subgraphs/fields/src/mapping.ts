// Stores the fields that an event names. In each byte of its plan, the upper half picks the block, the transaction or
// the receipt, and the lower half a field, by its place in graph-ts's class.
import { BigInt, Bytes, Entity, ethereum, store, Value } from "@graphprotocol/graph-ts";
import { Read } from "../generated/Fields/Fields";

export function handleRead(event: Read): void {
  const plan = event.params.plan;
  for (let i = 0; i < plan.length; i++) {
    const part = plan[i] >> 4;
    const place = plan[i] & 15;
    let value: Bytes | null;
    if (part == 0) value = ofBlock(event.block, place);
    else if (part == 1) value = ofTransaction(event.transaction, place);
    else value = ofReceipt(event.receipt!, place);
    const entity = new Entity();
    entity.set("value", value ? Value.fromBytes(value) : Value.fromNull());
    store.set("Reading", "auto", entity);
  }
}

function bytesOf(number: BigInt | null): Bytes | null {
  return changetype<Bytes | null>(number);
}

function ofBlock(block: ethereum.Block, place: i32): Bytes | null {
  if (place == 0) return block.hash;
  if (place == 1) return block.parentHash;
  if (place == 2) return block.unclesHash;
  if (place == 3) return block.author;
  if (place == 4) return block.stateRoot;
  if (place == 5) return block.transactionsRoot;
  if (place == 6) return block.receiptsRoot;
  if (place == 7) return bytesOf(block.number);
  if (place == 8) return bytesOf(block.gasUsed);
  if (place == 9) return bytesOf(block.gasLimit);
  if (place == 10) return bytesOf(block.timestamp);
  if (place == 11) return bytesOf(block.difficulty);
  if (place == 12) return bytesOf(block.totalDifficulty);
  return bytesOf(place == 13 ? block.size : block.baseFeePerGas);
}

function ofTransaction(transaction: ethereum.Transaction, place: i32): Bytes | null {
  if (place == 0) return transaction.hash;
  if (place == 1) return bytesOf(transaction.index);
  if (place == 2) return transaction.from;
  if (place == 3) return transaction.to;
  if (place == 4) return bytesOf(transaction.value);
  if (place == 5) return bytesOf(transaction.gasLimit);
  if (place == 6) return bytesOf(transaction.gasPrice);
  return place == 7 ? transaction.input : bytesOf(transaction.nonce);
}

function ofReceipt(receipt: ethereum.TransactionReceipt, place: i32): Bytes | null {
  if (place == 0) return receipt.transactionHash;
  if (place == 1) return bytesOf(receipt.transactionIndex);
  if (place == 2) return receipt.blockHash;
  if (place == 3) return bytesOf(receipt.blockNumber);
  if (place == 4) return bytesOf(receipt.cumulativeGasUsed);
  if (place == 5) return bytesOf(receipt.gasUsed);
  if (place == 6) return changetype<Bytes | null>(receipt.contractAddress);
  if (place == 7) return receipt.logs[receipt.logs.length - 1].data;
  if (place == 8) return bytesOf(receipt.status);
  return place == 9 ? changetype<Bytes | null>(receipt.root) : receipt.logsBloom;
}
