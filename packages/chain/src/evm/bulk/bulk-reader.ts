import type { BlockHeader } from "@sluice/subgraph";
import type { ChainStep } from "../../chain.ts";
import { CAUSES, type ProviderBill } from "../../provider-bill.ts";
import { assembleBlock, draftBlocks, packedBatch, partsFor } from "../data/block-draft.ts";
import { blockToText } from "../data/block-text.ts";
import { headerOf, type LeanBlockData } from "../data/evm-data.ts";
import type { EvmFilter } from "../data/evm-filter.ts";
import { BulkFault, OtherBranch } from "./bulk-errors.ts";
import type { BulkProvider } from "./bulk-provider.ts";
import type { BulkBlock, BulkEvent, BulkFilter } from "./bulk-source.ts";
import type { BulkStream } from "./bulk-stream.ts";

export type BulkStep = Exclude<ChainStep<LeanBlockData>, { kind: "diverged" }>;

/** How far a deployment has read. `cursor` is as it is stored: the provider's fingerprint, a space, and its own. */
export interface Position {
  after: BlockHeader | null;
  from: number;
  cursor: string | null;
}

export interface ReaderOptions {
  provider: BulkProvider;
  filter: EvmFilter;
  /** The block at which the stream ends, or null to follow the chain. */
  to: number | null;
  /** Whether the server is to send the blocks that match nothing too. */
  everyBlock: boolean;
  bill?: ProviderBill;
}

const TARGET_BATCH_BYTES = 2 * 2 ** 20;
/** A batch that is not full waits this long for further blocks. */
const GATHER_MS = 500;
/** A block's transactions are at hand, so a batch carries every part that a handler could ask for. */
const ALL_PARTS = { header: "block", transaction: "transaction", receipt: "receipt" };

/** Turns one stream of a bulk provider into batches and reverts, and checks that it leaves nothing out at its ends. */
export class BulkReader {
  readonly options: ReaderOptions;
  position: Position;
  readonly #asked: BulkFilter;
  /** The last block that the stream has given, from which the next must follow. */
  #previous: BlockHeader | null = null;
  #stream: BulkStream | null = null;
  /** An undo step that ended a batch, and is the next step. */
  #undo: BulkEvent | null = null;

  constructor(options: ReaderOptions, position: Position) {
    this.options = options;
    this.position = position;
    this.#asked = this.#filterNow();
  }

  /** False once the server's filter is no longer the one that the data sources need. */
  get isCurrent(): boolean {
    return JSON.stringify(this.#filterNow()) === JSON.stringify(this.#asked);
  }

  /** The next step. A batch ends at block `end` at the latest. It rejects after `patienceMs` without a block. */
  async next(end: number, patienceMs: number, signal: AbortSignal): Promise<BulkStep> {
    const { provider, filter, bill } = this.options;
    // The caller has just found the filter current. Sources that are added from here on need a rescan.
    const sourceCount = filter.size;
    const stream = this.#stream ?? (await this.#open(signal));
    const charge = bill?.chargeFor(CAUSES.events);
    const { from } = this.position;
    const lines: string[] = [];
    let reached: Omit<Position, "from"> | null = null;
    for (let bytes = 0, dueAt = Infinity; bytes < TARGET_BATCH_BYTES && performance.now() < dueAt;) {
      const waitMs: number = reached ? dueAt - performance.now() : patienceMs;
      const event = this.#undo ?? (await stream.next(waitMs, signal));
      this.#undo = null;
      if (event === "silent" && reached) break;
      if (event === "silent") throw provider.fault(`it sent no block after ${from - 1} in ${patienceMs / 1000} s`);
      if (event === "ended") {
        reached = { after: await this.#lastOfRange(signal), cursor: null };
        break;
      }
      if (event.step === "undo" && !reached) return this.#revert(event);
      if (event.step === "undo") {
        this.#undo = event;
        break;
      }
      charge?.(provider.kind, event.bytes);
      if (event.block.header.number < from) continue;
      const found = this.#take(event.block);
      if (found) lines.push(found);
      bytes += found?.length ?? 0;
      reached = { after: this.#previous, cursor: this.#cursorOf(event) };
      if (event.block.header.number >= end) break;
      dueAt = Math.min(dueAt, performance.now() + GATHER_MS);
    }
    const last = reached!.after!;
    provider.served();
    this.position = { after: last, from: last.number + 1, cursor: reached!.cursor };
    return packedBatch({ kind: "blocks", from, last, cursor: reached!.cursor, sourceCount }, lines);
  }

  close(): void {
    this.#stream?.close();
  }

  #filterNow(): BulkFilter {
    const { filter, to, everyBlock } = this.options;
    const range = { from: this.position.from, to: to ?? Infinity };
    const calls = filter.callSelector(range);
    return {
      logs: filter.logSelectors(range).map(({ addresses, keys }) => ({ addresses, firstTopics: keys })),
      callees: calls ? calls.addresses : [],
      everyBlock: everyBlock || filter.hasDueBlocks(range),
    };
  }

  get #wantsCalls(): boolean {
    return this.#asked.callees?.length !== 0;
  }

  /** The provider's own cursor, if the position has one. A cursor vouches for the branch and for what lies between. */
  get #ownCursor(): string | null {
    const { after, cursor } = this.position;
    const prefix = `${this.options.provider.fingerprint} `;
    return after && cursor?.startsWith(prefix) ? cursor.slice(prefix.length) : null;
  }

  #cursorOf({ cursor }: BulkEvent): string | null {
    return cursor && `${this.options.provider.fingerprint} ${cursor}`;
  }

  async #open(signal: AbortSignal): Promise<BulkStream> {
    const { provider, to } = this.options;
    const { from } = this.position;
    const cursor = this.#ownCursor;
    await provider.admit();
    // A filtered stream would pass in silence over the blocks that the server lacks, and those without calls.
    if (!this.#asked.everyBlock && (!cursor || this.#wantsCalls)) {
      const first = await provider.firstBlock(from, signal);
      if (!cursor) this.#checkStart(first);
      this.#checkCalls(first);
    }
    this.#stream = provider.open({ from, to, cursor, filter: this.#asked });
    return this.#stream;
  }

  #checkStart({ header: { number, parentHash } }: BulkBlock): void {
    const { provider, filter } = this.options;
    const { after, from } = this.position;
    if (after ? parentHash === after.hash : number === from) return;
    // Many servers begin at block 1, and the genesis block holds no log or call.
    if (from === 0 && number === 1 && !filter.hasDueBlocks({ from, to: from })) return;
    if (number === from) throw new OtherBranch(provider.label, from - 1);
    throw new BulkFault(provider.label, `it does not have block ${from}`);
  }

  #checkCalls({ hasCalls, header }: BulkBlock): void {
    if (hasCalls || !this.#wantsCalls) return;
    throw new BulkFault(this.options.provider.label, `its block ${header.number} has no calls, which handlers need`);
  }

  #checkOrder(block: BulkBlock): void {
    const { number, parentHash } = block.header;
    const { everyBlock } = this.#asked;
    if (!this.#previous && everyBlock && !this.#ownCursor) return this.#checkStart(block);
    const previous = this.#previous ?? this.position.after;
    if (!previous || parentHash === previous.hash) return;
    const mayLeaveOut = !everyBlock || !this.#previous;
    if (!mayLeaveOut || number <= previous.number + 1) throw new OtherBranch(this.options.provider.label, number - 1);
  }

  /** What the block holds for the data sources, as a line of text, or null. */
  #take(block: BulkBlock): string | null {
    const { provider, filter } = this.options;
    this.#checkOrder(block);
    this.#checkCalls(block);
    const { header } = block;
    this.#previous = headerOf(header);
    try {
      const range = { from: header.number, to: header.number };
      const [draft] = draftBlocks(filter, range, block.logs(), this.#wantsCalls ? block.calls() : []);
      if (!draft) return null;
      const parts = partsFor(draft, ALL_PARTS);
      parts.addHeader(header);
      parts.addTransactions(parts.missingTransactions().map(({ hash }) => block.transaction(hash)));
      parts.addReceipts(parts.missingReceipts().map((hash) => block.receipt(hash)));
      return blockToText(assembleBlock(draft, parts).data);
    } catch (error) {
      throw provider.fault(error);
    }
  }

  #revert(event: BulkEvent): BulkStep {
    const { number, parentHash } = event.block.header;
    const cursor = this.#cursorOf(event);
    // The deployment goes back to the last block that it has stored, and says which in its next scan.
    this.#previous = null;
    this.position = { ...this.position, cursor };
    return { kind: "revert", to: { number: number - 1, hash: parentHash }, cursor };
  }

  /** A filtered stream need not send its last block. */
  async #lastOfRange(signal: AbortSignal): Promise<BlockHeader> {
    const { provider, to } = this.options;
    if (to === null || this.#asked.everyBlock) throw provider.fault("it ended a stream early");
    const { header } = await provider.firstBlock(to, signal);
    if (header.number === to) return headerOf(header);
    throw new BulkFault(provider.label, `it does not have block ${to}`);
  }
}
