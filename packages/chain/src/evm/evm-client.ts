import type { BlockPointer, EvmBlock, EvmReceipt, EvmTransaction, Hex } from "@sluice/subgraph";
import { numberToHex } from "viem/utils";
import type { CallOptions, Provider } from "../rpc/provider.ts";
import { isUnknownMethod, ProviderFault } from "../rpc/rpc-errors.ts";
import type { PlacedLog, PlacedTrace } from "./evm-data.ts";
import * as parse from "./parse-rpc.ts";

export interface FullBlock {
  block: EvmBlock;
  transactions: EvmTransaction[];
}

export interface BlockRange {
  from: number;
  /** Inclusive. */
  to: number;
}

/** The methods that a provider has said it lacks. */
const lacking = new WeakMap<Provider, Set<string>>();

/** With more receipts wanted than this, one call for the whole block's is cheaper. */
const RECEIPTS_ONE_BY_ONE = 3;

/** Ethereum's JSON-RPC methods on one provider. An answer that is not for what was asked is a ProviderFault. */
export class EvmClient {
  readonly #provider: Provider;
  readonly #options: CallOptions;

  constructor(provider: Provider, options: CallOptions = {}) {
    this.#provider = provider;
    this.#options = options;
  }

  blame(error: Error): void {
    this.#provider.blame(error);
  }

  async block(name: number | Hex | "latest"): Promise<EvmBlock | null> {
    return (await this.#block(name, false))?.block ?? null;
  }

  async knownBlock(name: number | Hex | "latest"): Promise<EvmBlock> {
    return (await this.block(name)) ?? missing(name);
  }

  async fullBlock(name: number | Hex): Promise<FullBlock> {
    const { block, transactions } = (await this.#block(name, true)) ?? missing(name);
    return { block, transactions: parse.list(transactions).map((entry) => parse.parseTransaction(entry, block)) };
  }

  /** Rejects unless this provider has the block on its chain: one that lags or has forked would answer with less. */
  async confirm({ number, hash }: BlockPointer): Promise<void> {
    const block = await this.knownBlock(number);
    if (block.hash !== hash) throw new ProviderFault(`it is on another fork at block ${number}`);
  }

  async logs(range: BlockRange, addresses: Hex[] | null, topics: (Hex[] | null)[]): Promise<PlacedLog[]> {
    const filter = { ...rangeParameters(range), ...(addresses && { address: addresses }), topics };
    return within(range, parse.list(await this.#call("eth_getLogs", filter)).map(parse.parseLog));
  }

  async logsOf(block: EvmBlock): Promise<PlacedLog[]> {
    const logs = parse.list(await this.#call("eth_getLogs", { blockHash: block.hash })).map(parse.parseLog);
    if (logs.length || block.gasUsed === "0x0") return ofBlock(block, logs);
    // A node's log index can trail its head, and it then answers with no logs. The receipts tell.
    const receipts = (await this.#optional("eth_getBlockReceipts", block.hash)) ?? [];
    const fromReceipts = parse.list(receipts).flatMap((receipt) => parse.list(parse.fields(receipt).logs));
    return ofBlock(block, fromReceipts.map(parse.parseLog));
  }

  async receipts(block: BlockPointer, hashes: Hex[]): Promise<EvmReceipt[]> {
    const all = hashes.length > RECEIPTS_ONE_BY_ONE ? await this.#optional("eth_getBlockReceipts", block.hash) : null;
    const byHash = new Map(parse.list(all ?? []).map((entry) => [parse.fields(entry).transactionHash, entry]));
    const entries = await Promise.all(
      hashes.map((hash) => byHash.get(hash) ?? this.#call("eth_getTransactionReceipt", hash)),
    );
    return ofBlock(block, entries.map(parse.parseReceipt));
  }

  async traces(range: BlockRange, callees: Hex[] | null): Promise<PlacedTrace[]> {
    const flat = await this.#optional("trace_filter", {
      ...rangeParameters(range),
      ...(callees && { toAddress: callees }),
    });
    if (flat !== undefined) return within(range, parse.parseFlatTraces(flat));
    const wanted = callees && new Set(callees);
    const traces: PlacedTrace[] = [];
    // A block's call tree can take megabytes, so only a few are held at a time.
    for (let from = Math.max(range.from, 1); from <= range.to; from += 8) {
      const numbers = Array.from({ length: Math.min(8, range.to - from + 1) }, (_, i) => from + i);
      for (const trace of (await Promise.all(numbers.map((number) => this.#callTree(number)))).flat()) {
        if (!wanted || wanted.has(trace.address)) traces.push(trace);
      }
    }
    return traces;
  }

  async #callTree(blockNumber: number): Promise<PlacedTrace[]> {
    const { block, transactions } = (await this.#block(blockNumber, false)) ?? missing(blockNumber);
    const hashes = parse.list(transactions).map((hash) => parse.bytes(hash, 32));
    if (!hashes.length) return [];
    const trees = await this.#call("debug_traceBlockByNumber", numberToHex(blockNumber), { tracer: "callTracer" });
    const entries = parse.list(trees).map(parse.fields);
    // Older nodes leave out `txHash`, and some chains do not trace their system transactions.
    if (entries.length !== hashes.length && entries.some(({ txHash }) => txHash == null)) {
      throw new ProviderFault(`the traces of block ${blockNumber} do not match its transactions`);
    }
    return entries.flatMap(({ txHash, result }, position) => {
      const transactionIndex = txHash == null ? position : hashes.indexOf(parse.bytes(txHash, 32));
      const transactionHash = hashes[transactionIndex];
      if (!transactionHash) throw new ProviderFault(`the traces of block ${blockNumber} are from another block`);
      return parse.parseCallFrame(result, { blockNumber, blockHash: block.hash, transactionHash, transactionIndex });
    });
  }

  async #block(
    name: number | Hex | "latest",
    full: boolean,
  ): Promise<{ block: EvmBlock; transactions: unknown } | null> {
    const byHash = typeof name === "string" && name !== "latest";
    const parameter = typeof name === "number" ? numberToHex(name) : name;
    const reply = await this.#call(byHash ? "eth_getBlockByHash" : "eth_getBlockByNumber", parameter, full);
    if (reply === null) return null;
    const block = parse.parseBlock(reply);
    if (name !== "latest" && name !== block.hash && name !== block.number) {
      throw new ProviderFault(`it answered with block ${block.number} when asked for ${name}`);
    }
    return { block, transactions: parse.fields(reply).transactions };
  }

  #call(method: string, ...params: unknown[]): Promise<unknown> {
    return this.#provider.call(method, params, this.#options);
  }

  /** Undefined means that the provider lacks the method. */
  async #optional(method: string, ...params: unknown[]): Promise<unknown> {
    if (lacking.get(this.#provider)?.has(method)) return undefined;
    try {
      return await this.#call(method, ...params);
    } catch (error) {
      if (!isUnknownMethod(error)) throw error;
      lacking.set(this.#provider, new Set([...(lacking.get(this.#provider) ?? []), method]));
      return undefined;
    }
  }
}

function missing(name: number | string): never {
  throw new ProviderFault(`it does not have block ${name}`);
}

function rangeParameters({ from, to }: BlockRange): { fromBlock: Hex; toBlock: Hex } {
  return { fromBlock: numberToHex(from), toBlock: numberToHex(to) };
}

function within<T extends { blockNumber: number }>({ from, to }: BlockRange, items: T[]): T[] {
  const stray = items.find(({ blockNumber }) => blockNumber < from || blockNumber > to);
  if (stray) throw new ProviderFault(`it answered with block ${stray.blockNumber} when asked for ${from} to ${to}`);
  return items;
}

export function ofBlock<T extends { blockHash: Hex }>({ number, hash }: BlockPointer, items: T[]): T[] {
  if (items.some(({ blockHash }) => blockHash !== hash)) {
    throw new ProviderFault(`it answered with data of another block than ${number} (${hash})`);
  }
  return items;
}
