// A block, transaction or receipt that has not been fetched in full is not written to the guest's memory. The guest
// gets an address past that memory's end, so that every access to the object fails the bounds check. There, a field
// that is known is read from private memory, and any other has the host stop the handler.
import type { Heap } from "../heap/heap.ts";
import { LEAN_BASE, LEAN_FIELDS, LEAN_FIELDS_BYTES } from "../wasm/private-memory.ts";

type LeanKind = "block" | "transaction" | "receipt";

const OBJECT_SPACING = 256;

/** graph-ts's fields, in the order of its classes. */
// prettier-ignore
const FIELDS: Record<LeanKind, string[]> = {
  block: [
    "hash", "parentHash", "unclesHash", "author", "stateRoot", "transactionsRoot", "receiptsRoot", "number",
    "gasUsed", "gasLimit", "timestamp", "difficulty", "totalDifficulty", "size", "baseFeePerGas",
  ],
  transaction: ["hash", "index", "from", "to", "value", "gasLimit", "gasPrice", "input", "nonce"],
  receipt: [
    "transactionHash", "transactionIndex", "blockHash", "blockNumber", "cumulativeGasUsed", "gasUsed",
    "contractAddress", "logs", "status", "root", "logsBloom",
  ],
};
const KINDS: LeanKind[] = ["block", "transaction", "receipt"];

/** The lean objects of the running handler. */
export class LeanObjects {
  readonly #heap: Heap;
  /** The offsets from LEAN_BASE of the fields that are known. */
  #known: number[] = [];
  #kinds = 0;

  constructor(heap: Heap) {
    this.#heap = heap;
  }

  clear(): void {
    if (!this.#kinds) return;
    for (const offset of this.#known) this.#heap.share(LEAN_FIELDS + offset, 0);
    this.#known = [];
    this.#kinds = 0;
  }

  /** Each of these takes pointers to the known fields, and gives the object's address. */
  block(hash: number, number: number, timestamp: number): number {
    const object = this.#add("block");
    this.#setField(object, 0, hash);
    this.#setField(object, 7, number);
    this.#setField(object, 10, timestamp);
    return object;
  }

  transaction(hash: number, index: number): number {
    const object = this.#add("transaction");
    this.#setField(object, 0, hash);
    this.#setField(object, 1, index);
    return object;
  }

  receipt(): number {
    return this.#add("receipt");
  }

  /** The name of what lies at this address, such as `transaction.from`. Null if it is no part of a lean object. */
  nameAt(address: number): string | null {
    const offset = address - LEAN_BASE;
    // An object's header lies before it.
    const index = Math.round(offset / OBJECT_SPACING) - 1;
    const kind = KINDS[index];
    if (offset >= LEAN_FIELDS_BYTES || !kind || !(this.#kinds & (1 << index))) return null;
    const field = FIELDS[kind][(offset - OBJECT_SPACING * (index + 1)) >> 2];
    return field ? `${kind}.${field}` : kind;
  }

  #add(kind: LeanKind): number {
    const index = KINDS.indexOf(kind);
    this.#kinds |= 1 << index;
    return LEAN_BASE + OBJECT_SPACING * (index + 1);
  }

  /** Only a load at one of the rewriter's LEAN_FIELD_OFFSETS finds the field. */
  #setField(object: number, index: number, pointer: number): void {
    const offset = object - LEAN_BASE + 4 * index;
    this.#heap.share(LEAN_FIELDS + offset, pointer);
    this.#known.push(offset);
  }
}
