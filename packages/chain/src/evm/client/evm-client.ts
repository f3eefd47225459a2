import type { BlockPointer, Hex } from "@sluice/subgraph";
import type { BlockRange } from "../../block-range.ts";
import { CAUSES, type ProviderBill } from "../../provider-bill.ts";
import type { CallOptions, Provider } from "../../rpc/provider.ts";
import { isRefusal, OverAllowance, ProviderFault, TooLarge } from "../../rpc/rpc-errors.ts";
import type { BlockOutline, FullBlock } from "../data/evm-data.ts";
import * as parse from "./parse-rpc.ts";
import { traitsOf, type Feature, type ProviderTraits } from "./provider-traits.ts";
import { toQuantity } from "./to-quantity.ts";

export interface ClientOptions extends Pick<CallOptions, "signal" | "urgent"> {
  bill?: ProviderBill;
  /** What the calls are billed to. */
  cause?: string;
  /** How many bytes the caller has room for in a reply about several blocks. */
  allowance?: () => number;
}

type BlockName = number | Hex | Tag;
type Tag = "latest" | "finalized";

const isTag = (name: BlockName): name is Tag => name === "latest" || name === "finalized";

/** The longest run of heights without a block that is looked across. */
const MAX_GAP = 512;
/** The limit for the reply about a range of several blocks. */
export const MAX_RANGE_REPLY_BYTES = 16 * 2 ** 20;

/** Reads blocks from one provider. An answer that is not for what was asked is a ProviderFault. */
export class EvmClient {
  readonly provider: Provider;
  readonly traits: ProviderTraits;
  readonly #options: ClientOptions;
  readonly #callOptions: CallOptions;

  constructor(provider: Provider, options: ClientOptions = {}) {
    const { signal, urgent, bill, cause = CAUSES.checks } = options;
    this.provider = provider;
    this.traits = traitsOf(provider);
    this.#options = options;
    this.#callOptions = { signal, urgent, charge: bill?.chargeFor(cause), owner: bill?.payer?.owner };
  }

  billedTo(cause: string | undefined): EvmClient {
    return new EvmClient(this.provider, { ...this.#options, cause });
  }

  call(method: string, ...params: unknown[]): Promise<unknown> {
    return this.provider.call(method, params, this.#callOptions);
  }

  /** Rejects with TooLarge or OverAllowance as soon as the reply about several blocks has grown too large. */
  async callForRange(method: string, { from, to }: BlockRange, filter: object): Promise<unknown> {
    const params = [{ fromBlock: toQuantity(from), toBlock: toQuantity(to), ...filter }];
    if (to === from) return this.provider.call(method, params, this.#callOptions);
    const maxBytes = Math.min(MAX_RANGE_REPLY_BYTES, Math.ceil(this.#options.allowance?.() ?? Infinity));
    try {
      return await this.provider.call(method, params, { ...this.#callOptions, maxBytes });
    } catch (error) {
      throw error instanceof TooLarge && maxBytes < MAX_RANGE_REPLY_BYTES ? new OverAllowance(error.message) : error;
    }
  }

  /**
   * Asks in the preferred way, and in the other if that is refused or gives null. Providers refuse in any words, so
   * what shows that one lacks a feature is that the substitute then works.
   */
  async withSubstitute<T>(feature: Feature, preferred: () => Promise<T | null>, other: () => Promise<T>): Promise<T> {
    if (this.traits.avoids(feature)) return other();
    const answer = await preferred().catch(nullIfRefused);
    if (answer !== null) {
      this.traits.worked(feature);
      return answer;
    }
    const substitute = await other();
    if (substitute !== null) this.traits.refused(feature);
    return substitute;
  }

  async outline(name: BlockName): Promise<BlockOutline | null> {
    const reply = await this.#block(name, false);
    if (reply === null) return null;
    const outline = parse.parseOutline(reply);
    checkName(name, outline.block);
    this.traits.sawBlock(outline.transactionHashes.length);
    return outline;
  }

  async knownOutline(name: BlockName): Promise<BlockOutline> {
    return (await this.outline(name)) ?? missing(name);
  }

  /**
   * The block at this height or, on a chain such as Filecoin that skips heights, the last one before it. A height
   * counts as skipped only if a later block's parent is below it, so a node that merely lacks the block is not believed.
   */
  async outlineAtOrBefore(number: number): Promise<BlockOutline> {
    let failure: Error = new ProviderFault(`it does not have block ${number}`);
    let outline = await this.outline(number).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      failure = error;
      return null;
    });
    if (outline) return outline;
    const head = this.provider.head ?? Infinity;
    for (let step = 1; !outline && step <= MAX_GAP && number + Math.floor(step / 2) < head; step *= 2) {
      outline = await this.outline(Math.min(head, number + step)).catch(nullIfRefused);
    }
    while (outline && outline.block.number > number) {
      outline = await this.outline(outline.block.parentHash).catch(nullIfRefused);
    }
    if (!outline) throw failure;
    return outline;
  }

  async fullBlock(name: number | Hex): Promise<FullBlock> {
    const reply = parse.fields((await this.#block(name, true)) ?? missing(name));
    const block = parse.parseBlock(reply);
    checkName(name, block);
    const transactions = parse.list(reply.transactions).map((one) => parse.parseTransaction(one, block.baseFeePerGas));
    this.traits.sawBlock(transactions.length);
    return { block, transactions };
  }

  /** Rejects unless this provider has the block on its chain: one that lags or has forked would answer with less. */
  async confirm({ number, hash }: BlockPointer): Promise<void> {
    const { block } = await this.knownOutline(number);
    if (block.hash !== hash) throw new ProviderFault(`it is on another fork at block ${number}`);
  }

  #block(name: BlockName, full: boolean): Promise<unknown> {
    if (typeof name === "number") return this.call("eth_getBlockByNumber", toQuantity(name), full);
    return this.call(isTag(name) ? "eth_getBlockByNumber" : "eth_getBlockByHash", name, full);
  }
}

export function nullIfRefused(error: unknown): null {
  if (isRefusal(error)) return null;
  throw error;
}

function missing(name: BlockName): never {
  throw new ProviderFault(`it does not have block ${name}`);
}

function checkName(name: BlockName, block: BlockPointer): void {
  if (isTag(name) || name === block.hash || name === block.number) return;
  throw new ProviderFault(`it answered with block ${block.number} when asked for ${name}`);
}

export function within<T extends { blockNumber: number }>({ from, to }: BlockRange, items: T[]): T[] {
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

export function chunksOf<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}
