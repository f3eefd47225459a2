// A block on its way to a mapping thread or into the cache is one line of text. That is written in half the time of
// JSON, and read in a third. The line is words with a space between them:
//
//   the block as JSON, and then for each transaction
//     its hash and index
//     its sender, or an empty word if it is lean; if not, its receiver, value, gas limit, gas price, input and nonce
//     its receipt and its calls, each as JSON or as an empty word for none
//     the number of its logs, and for each: address, data, index, transaction's index, number of topics, the topics
//
// All text in a block is hex, so no word holds a space or a line break. The cache stores these lines.
import { isWholeTransaction, type EvmLog, type Hex } from "@sluice/subgraph";
import type { ChainBlock } from "../../chain.ts";
import { headerOf, type LeanActivity, type LeanBlockData } from "./evm-data.ts";

export function blockToText({ block, activity }: LeanBlockData): string {
  const words: (string | number)[] = [JSON.stringify(block)];
  for (const { transaction, logs, calls, receipt } of activity) {
    words.push(transaction.hash, transaction.index);
    if (isWholeTransaction(transaction)) {
      const { from, to, value, gasLimit, gasPrice, input, nonce } = transaction;
      words.push(from, to ?? "", value, gasLimit, gasPrice, input, nonce);
    } else words.push("");
    words.push(receipt ? JSON.stringify(receipt) : "", calls.length ? JSON.stringify(calls) : "", logs.length);
    for (const { address, data, logIndex, transactionIndex, topics } of logs) {
      words.push(address, data, logIndex, transactionIndex, topics.length, ...topics);
    }
  }
  return words.join(" ");
}

export function blockFromText(text: string): ChainBlock<LeanBlockData> {
  const words = new Words(text);
  const block = JSON.parse(words.next());
  const activity: LeanActivity[] = [];
  while (!words.done) {
    const transaction = readTransaction(words);
    const [receipt, calls] = [words.next(), words.next()];
    const logs: EvmLog[] = [];
    for (let left = words.number(); left > 0; left--) logs.push(readLog(words));
    activity.push({
      transaction,
      logs,
      calls: calls ? JSON.parse(calls) : [],
      receipt: receipt ? JSON.parse(receipt) : null,
    });
  }
  return { header: headerOf(block), data: { block, activity } };
}

function readTransaction(words: Words): LeanActivity["transaction"] {
  const hash = words.hex();
  const index = words.number();
  const from = words.hex();
  if (!from) return { hash, index };
  return {
    hash,
    index,
    from,
    to: words.hex() || null,
    value: words.hex(),
    gasLimit: words.hex(),
    gasPrice: words.hex(),
    input: words.hex(),
    nonce: words.hex(),
  };
}

function readLog(words: Words): EvmLog {
  const log: EvmLog = {
    address: words.hex(),
    data: words.hex(),
    logIndex: words.number(),
    transactionIndex: words.number(),
    topics: [],
  };
  for (let left = words.number(); left > 0; left--) log.topics.push(words.hex());
  return log;
}

class Words {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  get done(): boolean {
    return this.#at > this.#text.length;
  }

  next(): string {
    const start = this.#at;
    const space = this.#text.indexOf(" ", start);
    const end = space < 0 ? this.#text.length : space;
    this.#at = end + 1;
    return this.#text.slice(start, end);
  }

  /** The word was hex when it was written, or else it is empty. */
  hex(): Hex {
    return this.next() as Hex;
  }

  number(): number {
    return Number(this.next());
  }
}
