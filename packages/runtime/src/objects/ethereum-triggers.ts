import type { EvmBlock, EvmCall, EvmEvent, EvmLog, EvmParameter, EvmReceipt, EvmTransaction } from "@sluice/subgraph";
import { type LeanBlock, type LeanTransaction, type Version } from "@sluice/subgraph";
import { isAtLeast, isWholeBlock, isWholeTransaction } from "@sluice/subgraph";
import { writeHex } from "../heap/bytes.ts";
import type { Heap } from "../heap/heap.ts";
import { writeInteger, writeQuantity } from "../heap/numbers.ts";
import { RepeatedObject } from "../heap/repeated-object.ts";
import { writeString } from "../heap/strings.ts";
import { TypeId } from "../heap/type-ids.ts";
import { writeEthereumValue } from "./ethereum-values.ts";
import type { LeanObjects } from "./lean-objects.ts";

const NULL = 0;

/** The instance that a handler's argument is written to. */
export interface ArgumentTarget {
  heap: Heap;
  lean: LeanObjects;
}

/** Writes graph-ts's `ethereum.Event`, `Call` and `Block` as one apiVersion has them. */
export class EthereumTriggers {
  readonly #block: RepeatedObject<EvmBlock>;
  readonly #transaction: RepeatedObject<EvmTransaction>;
  readonly #callsHaveSender: boolean;
  readonly #eventsHaveReceipt: boolean;

  constructor(apiVersion: Version) {
    const hasFeeAndNonce = isAtLeast(apiVersion, "0.0.6");
    this.#block = new RepeatedObject((heap, block) => writeBlock(heap, block, hasFeeAndNonce));
    this.#transaction = new RepeatedObject((heap, value) => writeTransaction(heap, value, hasFeeAndNonce));
    this.#callsHaveSender = isAtLeast(apiVersion, "0.0.3");
    this.#eventsHaveReceipt = isAtLeast(apiVersion, "0.0.7");
  }

  block({ heap, lean }: ArgumentTarget, block: EvmBlock | LeanBlock): number {
    if (isWholeBlock(block)) return this.#block.write(heap, block);
    return lean.block(
      writeHex(heap, block.hash),
      writeInteger(heap, block.number),
      writeInteger(heap, block.timestamp),
    );
  }

  event(target: ArgumentTarget, event: EvmEvent): number {
    const { heap } = target;
    const block = this.block(target, event.block);
    const transaction = this.#writeTransaction(target, event.transaction);
    // graph-node gives the log's index in the block for `transactionLogIndex` too.
    const fields = [
      writeHex(heap, event.address),
      writeInteger(heap, event.logIndex),
      writeInteger(heap, event.logIndex),
      NULL,
      block,
      transaction,
      writeParameters(heap, event.params),
    ];
    const { receipt } = event;
    if (this.#eventsHaveReceipt) {
      fields.push(receipt === "absent" ? target.lean.receipt() : receipt ? writeReceipt(heap, receipt) : NULL);
    }
    return heap.newStruct(TypeId.EthereumEvent, fields);
  }

  call(target: ArgumentTarget, call: EvmCall): number {
    const { heap } = target;
    const block = this.block(target, call.block);
    const transaction = this.#writeTransaction(target, call.transaction);
    return heap.newStruct(TypeId.EthereumCall, [
      writeHex(heap, call.to),
      ...(this.#callsHaveSender ? [writeHex(heap, call.from)] : []),
      block,
      transaction,
      writeParameters(heap, call.inputs),
      writeParameters(heap, call.outputs),
    ]);
  }

  #writeTransaction({ heap, lean }: ArgumentTarget, transaction: EvmTransaction | LeanTransaction): number {
    if (isWholeTransaction(transaction)) return this.#transaction.write(heap, transaction);
    return lean.transaction(writeHex(heap, transaction.hash), writeInteger(heap, transaction.index));
  }
}

function writeBlock(heap: Heap, block: EvmBlock, hasBaseFee: boolean): number {
  const fields = [
    writeHex(heap, block.hash),
    writeHex(heap, block.parentHash),
    writeHex(heap, block.unclesHash),
    writeHex(heap, block.author),
    writeHex(heap, block.stateRoot),
    writeHex(heap, block.transactionsRoot),
    writeHex(heap, block.receiptsRoot),
    writeInteger(heap, block.number),
    writeQuantity(heap, block.gasUsed),
    writeQuantity(heap, block.gasLimit),
    writeInteger(heap, block.timestamp),
    writeQuantity(heap, block.difficulty),
    writeQuantity(heap, block.totalDifficulty),
    block.size ? writeQuantity(heap, block.size) : NULL,
  ];
  if (hasBaseFee) fields.push(block.baseFeePerGas ? writeQuantity(heap, block.baseFeePerGas) : NULL);
  return heap.newStruct(TypeId.EthereumBlock, fields);
}

function writeTransaction(heap: Heap, transaction: EvmTransaction, hasNonce: boolean): number {
  const fields = [
    writeHex(heap, transaction.hash),
    writeInteger(heap, transaction.index),
    writeHex(heap, transaction.from),
    transaction.to ? writeHex(heap, transaction.to) : NULL,
    writeQuantity(heap, transaction.value),
    writeQuantity(heap, transaction.gasLimit),
    writeQuantity(heap, transaction.gasPrice),
    writeHex(heap, transaction.input),
  ];
  if (hasNonce) fields.push(writeQuantity(heap, transaction.nonce));
  return heap.newStruct(TypeId.EthereumTransaction, fields);
}

function writeParameters(heap: Heap, parameters: EvmParameter[]): number {
  const items = parameters.map(({ name, value }) =>
    heap.newPair(TypeId.EventParam, writeString(heap, name), writeEthereumValue(heap, value)),
  );
  return heap.newArray(TypeId.ArrayEventParam, items);
}

function writeReceipt(heap: Heap, receipt: EvmReceipt): number {
  const logs = receipt.logs.map((log) => writeLog(heap, log, receipt));
  return heap.newStruct(TypeId.TransactionReceipt, [
    writeHex(heap, receipt.transactionHash),
    writeInteger(heap, receipt.transactionIndex),
    writeHex(heap, receipt.blockHash),
    writeInteger(heap, receipt.blockNumber),
    writeQuantity(heap, receipt.cumulativeGasUsed),
    writeQuantity(heap, receipt.gasUsed),
    receipt.contractAddress ? writeHex(heap, receipt.contractAddress) : NULL,
    heap.newArray(TypeId.ArrayLog, logs),
    receipt.status ? writeQuantity(heap, receipt.status) : NULL,
    receipt.root ? writeHex(heap, receipt.root) : NULL,
    writeHex(heap, receipt.logsBloom),
  ]);
}

function writeLog(heap: Heap, log: EvmLog, receipt: EvmReceipt): number {
  const topics = log.topics.map((topic) => writeHex(heap, topic));
  return heap.newStruct(TypeId.Log, [
    writeHex(heap, log.address),
    heap.newArray(TypeId.ArrayTopic, topics),
    writeHex(heap, log.data),
    writeHex(heap, receipt.blockHash),
    writeInteger(heap, receipt.blockNumber),
    writeHex(heap, receipt.transactionHash),
    writeInteger(heap, log.transactionIndex),
    writeInteger(heap, log.logIndex),
    // graph-node leaves `transactionLogIndex` and `logType` null. A log in hand is never a removed one.
    NULL,
    NULL,
    heap.newStruct(TypeId.WrappedBool, [0]),
  ]);
}
