import type { BlockPointer, EvmBlock, EvmReceipt, EvmTransaction, Hex, LeanTransaction } from "@sluice/subgraph";
import { isWholeBlock, isWholeTransaction } from "@sluice/subgraph";
import type { Detail, DetailRequest, Prefetch } from "../../chain.ts";
import { bytesOf, type FullBlock, type LeanActivity, type LeanBlockData } from "./evm-data.ts";

/** A block's entry in a `details` segment. A ChainBlock has this shape, so a batch's lines are stored as they are. */
export interface StoredParts {
  header: BlockPointer;
  data: { block?: LeanBlockData["block"]; activity: Partial<Pick<LeanActivity, "transaction" | "receipt">>[] };
}

/** The header, transactions and receipts of one block: which are wanted, and which are known so far. */
export class BlockParts {
  readonly number: number;
  /** Null until the header is known, for a block that no log or call has named. */
  hash: Hex | null;
  header: EvmBlock | null = null;
  /** For each kind of part, the first reason for which it was wanted. */
  readonly causes: Prefetch = {};
  readonly #wantedTransactions = new Map<Hex, LeanTransaction>();
  readonly #wantedReceipts: Hex[] = [];
  readonly #transactions = new Map<Hex, EvmTransaction>();
  readonly #receipts = new Map<Hex, EvmReceipt>();
  readonly #keeps: (transaction: Hex) => boolean;

  /** `keeps` tells which further transactions are worth having if they come for free. */
  constructor(number: number, hash: Hex | null, keeps: (transaction: Hex) => boolean = () => false) {
    this.#keeps = keeps;
    this.number = number;
    this.hash = hash;
  }

  wantHeader(cause: string): void {
    this.causes.header ??= cause;
  }

  wantTransaction(transaction: LeanTransaction, cause: string): void {
    this.causes.transaction ??= cause;
    this.#wantedTransactions.set(transaction.hash, transaction);
  }

  wantReceipt(hash: Hex, cause: string): void {
    this.causes.receipt ??= cause;
    this.#wantedReceipts.push(hash);
  }

  get lacksHeader(): boolean {
    return this.causes.header !== undefined && !this.header;
  }

  missingTransactions(): LeanTransaction[] {
    return [...this.#wantedTransactions.values()].filter(({ hash }) => !this.#transactions.has(hash));
  }

  missingReceipts(): Hex[] {
    return [...new Set(this.#wantedReceipts.filter((hash) => !this.#receipts.has(hash)))];
  }

  get isComplete(): boolean {
    return (
      !this.lacksHeader &&
      this.#hasWantedTransactions() &&
      this.#wantedReceipts.every((hash) => this.#receipts.has(hash))
    );
  }

  #hasWantedTransactions(): boolean {
    for (const hash of this.#wantedTransactions.keys()) if (!this.#transactions.has(hash)) return false;
    return true;
  }

  transaction(hash: Hex): EvmTransaction | undefined {
    return this.#transactions.get(hash);
  }

  receipt(hash: Hex): EvmReceipt | undefined {
    return this.#receipts.get(hash);
  }

  addHeader(header: EvmBlock): void {
    this.header = header;
    this.hash = header.hash;
  }

  addTransactions(transactions: EvmTransaction[]): void {
    for (const transaction of transactions) this.#transactions.set(transaction.hash, transaction);
  }

  addReceipts(receipts: EvmReceipt[]): void {
    for (const receipt of receipts) this.#receipts.set(receipt.transactionHash, receipt);
  }

  /** Of the transactions it takes only those that are of use, since a whole block can take a megabyte. */
  addFullBlock({ block, transactions }: FullBlock): void {
    this.addHeader(block);
    for (const transaction of transactions) {
      const wanted = this.#wantedTransactions.get(transaction.hash);
      // Later look-ups bring the wanted hash's own string, and so need not compare its characters.
      if (wanted || this.#keeps(transaction.hash)) this.#transactions.set((wanted ?? transaction).hash, transaction);
    }
  }

  /** Takes what a cached entry has, unless it is of another block at this height. */
  addStored({ header, data: { block, activity } }: StoredParts): void {
    if (this.hash !== null && this.hash !== header.hash) return;
    if (block && isWholeBlock(block)) this.addHeader(block);
    for (const { transaction, receipt } of activity) {
      if (transaction && isWholeTransaction(transaction)) this.#transactions.set(transaction.hash, transaction);
      if (receipt && receipt !== "absent") this.#receipts.set(receipt.transactionHash, receipt);
    }
  }

  /** About how much memory its transactions and receipts take. */
  get bytes(): number {
    return bytesOf([...this.#transactions.values(), ...this.#receipts.values()]);
  }

  toStored(): StoredParts {
    const activity = [
      ...this.#transactions.values().map((transaction) => ({ transaction })),
      ...this.#receipts.values().map((receipt) => ({ receipt })),
    ];
    return { header: { number: this.number, hash: this.hash! }, data: { block: this.header ?? undefined, activity } };
  }
}

/** Groups requests by block. `complete` must fetch what each group lacks. */
export async function answerRequests(
  requests: DetailRequest[],
  complete: (blocks: BlockParts[]) => Promise<void>,
): Promise<Detail[]> {
  const byHash = new Map<Hex, BlockParts>();
  for (const request of requests) {
    const { number, hash } = request.block;
    const parts = byHash.get(hash) ?? new BlockParts(number, hash);
    byHash.set(hash, parts);
    if (request.part === "header") parts.wantHeader(request.cause);
    else if (request.part === "transaction") parts.wantTransaction(request.transaction, request.cause);
    else parts.wantReceipt(request.transaction.hash, request.cause);
  }
  await complete([...byHash.values()].sort((a, b) => a.number - b.number));
  return requests.map((request) => {
    const parts = byHash.get(request.block.hash)!;
    if (request.part === "header") return parts.header!;
    const { hash } = request.transaction;
    return request.part === "transaction" ? parts.transaction(hash)! : parts.receipt(hash)!;
  });
}
