import { hash } from "node:crypto";
import { EventEmitter } from "node:events";
import { keccak256 } from "viem/utils";

const FULL_BLOOM = `0x${"f".repeat(512)}`;
const SENDER = `0x${"5e".repeat(20)}`;

export const quantity = (n: number): string => `0x${n.toString(16)}`;
export const word = (value: string | number | bigint): string =>
  (typeof value === "string" ? value.slice(2) : value.toString(16)).padStart(64, "0");
export const digest = (text: string): string => `0x${hash("sha256", text)}`;
export const addressOf = (n: number): string => `0x${word(n).slice(24)}`;

export interface FakeTransaction {
  from?: string;
  to?: string;
  input?: string;
  failed?: boolean;
  logs?: { address: string; topics: string[]; data?: string }[];
  /** The calls it makes, in order. */
  calls?: { to: string; input: string; output?: string; error?: string }[];
}

export interface FakeLog {
  address: string;
  topics: string[];
  data: string;
  logIndex: string;
}

/** As JSON-RPC gives its parts, with more fields than are named here. */
export interface FakeBlock {
  header: { number: string; hash: string; timestamp: string; [field: string]: unknown };
  transactions: { hash: string; from: string; to: string; [field: string]: unknown }[];
  receipts: { transactionHash: string; from: string; logs: FakeLog[]; [field: string]: unknown }[];
  traces: { transactionHash: string; action: { to: string }; result?: object; error?: string }[];
  /** A height without a block, as on Filecoin. */
  skipped?: boolean;
}

type Content = (number: number, blockHash: string) => FakeTransaction[];

function bloomOf(logs: FakeLog[]): string {
  let bloom = 0n;
  for (const value of logs.flatMap(({ address, topics }) => [address, ...topics])) {
    const digits = keccak256(value as `0x${string}`);
    for (const at of [2, 6, 10]) bloom |= 1n << BigInt(parseInt(digits.slice(at, at + 4), 16) % 2048);
  }
  return `0x${bloom.toString(16).padStart(512, "0")}`;
}

/** An EVM chain whose blocks a test writes. `serveRpc` serves it, and it emits `head` when it has moved. */
export class FakeChain extends EventEmitter {
  blocks: FakeBlock[] = [];
  /** Every block that was ever mined: a node still serves those that a reorg dropped. */
  byHash = new Map<string, FakeBlock>();
  /** Answers `eth_call` as of the end of a block; undefined reverts. */
  call: (to: string, data: string, blockNumber: number) => string | undefined = () => undefined;
  chainId = 1;
  /** Whether the blocks mined from now on get their true bloom, and not one with every bit set. */
  realBlooms = false;
  readonly seed: number;
  #forks = 0;

  constructor(seed = 1) {
    super();
    this.seed = seed;
    this.#append(() => []);
  }

  get head(): { number: number; hash: string } {
    return { number: this.blocks.length - 1, hash: this.blocks.at(-1)!.header.hash };
  }

  /** Mines one block. */
  block(...transactions: FakeTransaction[]): this {
    return this.mineWith(1, () => transactions);
  }

  skip(count: number): this {
    return this.mineWith(count, () => []);
  }

  /** Leaves heights without a block. A block must be mined after them. */
  skipHeights(count: number): this {
    for (let i = 0; i < count; i++) {
      this.#append(() => []);
      this.blocks.at(-1)!.skipped = true;
    }
    return this;
  }

  mineWith(count: number, content: Content): this {
    for (let i = 0; i < count; i++) this.#append(content);
    this.emit("head");
    return this;
  }

  /** Drops the last blocks. What is mined next is another branch. */
  rollBack(depth: number): this {
    this.blocks.splice(-depth);
    this.#forks++;
    return this;
  }

  #append(content: Content): void {
    const number = this.blocks.length;
    const blockHash = digest(`${this.seed}/${this.#forks}/block/${number}`);
    const block: Omit<FakeBlock, "header"> = { transactions: [], receipts: [], traces: [] };
    const timestamp = quantity(1_700_000_000 + 12 * number);
    let logIndex = 0;
    content(number, blockHash).forEach(
      ({ from = SENDER, to = SENDER, input = "0x", failed, logs = [], calls = [] }, index) => {
        const place = { blockHash, blockNumber: quantity(number), transactionIndex: quantity(index) };
        const transactionHash = digest(`${blockHash}/${index}`);
        // prettier-ignore
        block.transactions.push({
        ...place, hash: transactionHash, type: "0x2", chainId: "0x1", nonce: quantity(number), from, to, input,
        value: "0x0", gas: "0x186a0", gasPrice: "0x3b9aca00", maxFeePerGas: "0x77359400", maxPriorityFeePerGas: "0x1",
        accessList: [], v: "0x0", yParity: "0x0", r: "0x1", s: "0x1",
      });
        // prettier-ignore
        block.receipts.push({
        ...place, transactionHash, type: "0x2", status: failed ? "0x0" : "0x1", from, to, contractAddress: null,
        gasUsed: "0xc350", cumulativeGasUsed: quantity(50_000 * (index + 1)), effectiveGasPrice: "0x3b9aca00",
        logs: logs.map((log) => ({
          ...place, transactionHash, logIndex: quantity(logIndex++), removed: false, blockTimestamp: timestamp, data: "0x", ...log,
        })),
        logsBloom: FULL_BLOOM,
      });
        // prettier-ignore
        block.traces.push(...calls.map(({ output = "0x", error, ...action }, position) => ({
        type: "call", action: { callType: "call", from, gas: "0x0", value: "0x0", ...action }, subtraces: 0,
        ...(error ? { error } : { result: { gasUsed: "0x1", output } }), traceAddress: [position],
        blockHash, blockNumber: number, transactionHash, transactionPosition: index,
      })));
      },
    );
    const parent = this.blocks.findLast(({ skipped }) => !skipped);
    const logsBloom = this.realBlooms ? bloomOf(block.receipts.flatMap(({ logs }) => logs)) : FULL_BLOOM;
    // prettier-ignore
    const header = {
      number: quantity(number), hash: blockHash, parentHash: parent?.header.hash ?? `0x${word(0)}`,
      timestamp, miner: SENDER, difficulty: "0x0", totalDifficulty: "0x0",
      gasLimit: "0x1c9c380", gasUsed: quantity(50_000 * block.transactions.length), baseFeePerGas: "0x3b9ac9ff",
      size: "0x1000", extraData: "0x", nonce: "0x0000000000000000", mixHash: blockHash, sha3Uncles: blockHash,
      stateRoot: blockHash, receiptsRoot: blockHash, transactionsRoot: blockHash, logsBloom, uncles: [],
    };
    this.blocks.push({ header, ...block });
    this.byHash.set(blockHash, this.blocks[number]!);
  }
}
