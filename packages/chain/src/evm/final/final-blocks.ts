import { IndexingError, type BlockHeader } from "@sluice/subgraph";
import type { BlockRange } from "../../block-range.ts";
import { joinLines } from "../../cache/joined-lines.ts";
import type { SegmentTable } from "../../cache/segment-table.ts";
import type { Selector } from "../../cache/selector.ts";
import type { Detail, DetailRequest, Prefetch } from "../../chain.ts";
import { maxListedAddresses } from "../client/read-logs.ts";
import { assembleBlock, Disagreement, draftBlocks, partsFor, type BlockDraft } from "../data/block-draft.ts";
import { answerRequests, type BlockParts } from "../data/block-parts.ts";
import { blockToText } from "../data/block-text.ts";
import { bytesOf, headerOf, type PlacedLog, type Verification } from "../data/evm-data.ts";
import type { EvmFilter } from "../data/evm-filter.ts";
import { FinalAnswers, type Answer, type AnswerReader, type Fetched } from "./final-answers.ts";
import { checkHash, FinalParts, type PartsReader } from "./final-parts.ts";
import type { Finality } from "./finality.ts";
import type { UnclaimedLogs } from "./unclaimed-logs.ts";

/** One deployment's pass over final blocks. */
export interface FinalScan extends AnswerReader, PartsReader {
  signal: AbortSignal;
  prefetch(): Prefetch;
  /** Given once the deployment rescans blocks for new contracts. */
  unclaimedLogs(): UnclaimedLogs | null;
  isRescan?: true;
  /** If given, no part of a block is fetched before it resolves. */
  beforeParts?(): Promise<void>;
}

/** The start of a range, up to height `to`. */
export interface RangeContent {
  to: number;
  /** The last block at or before `to`. */
  last: BlockHeader;
  /** Each block that may hold a trigger, as `blockToText` writes it. */
  lines: string[];
  /** About how much memory a block of the range took, on average. */
  bytesPerBlock: number;
}

interface DraftedRange {
  drafts: BlockDraft[];
  answeredTo: number;
  answerBytes: number;
}

/** A range that turns out denser than was guessed is cut where its logs, or what is fetched for them, pass this. */
export const MAX_BATCH_BYTES = 12 * 2 ** 20;
const BYTES_PER_DRAFT = 700;

/** Blocks behind the reorg threshold: read by range, from the chain cache where it has them. */
export class FinalBlocks {
  readonly #finality: Finality;
  readonly #segments: SegmentTable;
  readonly #answers: FinalAnswers;
  readonly #parts: FinalParts;

  constructor(finality: Finality, segments: SegmentTable, verification: Verification) {
    this.#finality = finality;
    this.#segments = segments;
    this.#answers = new FinalAnswers(finality, segments, verification);
    this.#parts = new FinalParts(finality, segments);
  }

  /** Reads as much of the start of a range as one request gets and one batch holds, which is at least one height. */
  async readStart(filter: EvmFilter, range: BlockRange, scan: FinalScan): Promise<RangeContent> {
    const fetched: Fetched = { saves: [], providers: [] };
    try {
      const { drafts, answeredTo, answerBytes } = await this.#draft(filter, range, scan, fetched);
      const { to, last, lines } = await this.#complete(drafts, answeredTo, scan);
      // Only now have the logs been compared with every header that is fetched for them.
      await Promise.all(fetched.saves.map((save) => save()));
      const batchBytes = lines.reduce((sum, block) => sum + block.length, 0) / (to - range.from + 1);
      return { to, last, lines, bytesPerBlock: Math.max(answerBytes / (answeredTo - range.from + 1), batchBytes) };
    } catch (error) {
      if (!(error instanceof Disagreement)) throw error;
      for (const provider of fetched.providers) provider.blame(error);
      scan.unclaimedLogs()?.forgetBefore(Infinity);
      await this.#segments.forget(range);
      throw error;
    }
  }

  async details(requests: DetailRequest[], reader: PartsReader): Promise<Detail[]> {
    try {
      return await answerRequests(requests, async (blocks) => {
        const { fetched } = await this.#parts.complete(blocks, reader);
        const unstored = blocks.filter((parts) => fetched.has(parts));
        await this.#parts.store(unstored, JSON.stringify(unstored.map((parts) => parts.toStored())));
      });
    } catch (error) {
      if (!(error instanceof Disagreement)) throw error;
      await this.#segments.forget({ from: error.blockNumber, to: error.blockNumber });
      throw new IndexingError("reorg", `block ${error.blockNumber} has left the chain`, { cause: error });
    }
  }

  /** Reads the logs and calls of the start of a range. The answers themselves are let go, and only the drafts stay. */
  async #draft(filter: EvmFilter, range: BlockRange, scan: FinalScan, fetched: Fetched): Promise<DraftedRange> {
    const callSelector = filter.callSelector(range);
    const [logAnswers, calls] = await Promise.all([
      this.#logs(filter, range, scan, fetched),
      callSelector ? this.#answers.calls({ ...callSelector, ...range }, scan, fetched) : { items: [], to: range.to },
    ]);
    const answeredTo = Math.min(calls.to, ...logAnswers.map(({ to }) => to));
    const logs = logAnswers.length === 1 ? logAnswers[0]!.items : logAnswers.flatMap(({ items }) => items);
    const drafts = draftBlocks(filter, { from: range.from, to: answeredTo }, logs, calls.items);
    return { drafts, answeredTo, answerBytes: bytesOf(logs) + bytesOf(calls.items) };
  }

  /** One answer for each of the filter's selectors. */
  async #logs(filter: EvmFilter, range: BlockRange, scan: FinalScan, fetched: Fetched): Promise<Answer<PlacedLog>[]> {
    if (scan.isRescan) {
      const kept = filter.logSelectors(range, Infinity).map((one) => scan.unclaimedLogs()?.find({ ...one, ...range }));
      if (kept.every((answer) => !!answer)) return kept;
    }
    const read = async (selector: Selector): Promise<Answer<PlacedLog>> => {
      const answer = await this.#answers.logs({ ...selector, ...range }, scan, fetched);
      const coverage = { ...selector, from: range.from, to: answer.to };
      // Like the cache, it takes only an answer that has been borne out.
      if (!scan.isRescan && !coverage.addresses)
        fetched.saves.push(async () => scan.unclaimedLogs()?.keep(coverage, answer.items));
      return answer;
    };
    return Promise.all(filter.logSelectors(range, maxListedAddresses(this.#finality.pool)).map(read));
  }

  async #complete(drafts: BlockDraft[], end: number, scan: FinalScan): Promise<Omit<RangeContent, "bytesPerBlock">> {
    if (drafts.length) await scan.beforeParts?.();
    const prefetch = scan.prefetch();
    const wanted = drafts.slice(0, countWithin(drafts, MAX_BATCH_BYTES)).map((draft) => partsFor(draft, prefetch));
    const { count, fetched } = await this.#parts.complete(wanted, scan, MAX_BATCH_BYTES);
    const blocks = wanted.slice(0, count);
    const to = count < drafts.length ? blocks.at(-1)!.number : end;

    const lastWanted: BlockParts | undefined = blocks.findLast((parts) => parts.isComplete);
    const last = (lastWanted?.number === to && lastWanted.header) || (await this.#finality.outline(to, scan)).block;
    if (lastWanted?.number === last.number && !lastWanted.header) {
      checkHash(lastWanted, last);
      lastWanted.addHeader(last);
      fetched.add(lastWanted);
    }

    const complete = blocks.filter((parts) => parts.isComplete);
    const all = joinLines(
      blocks.flatMap((parts, i) => (parts.isComplete ? blockToText(assembleBlock(drafts[i]!, parts).data) : [])),
    );
    const unstored = complete.filter((parts) => fetched.has(parts));
    const isAllNew = unstored.length === complete.length;
    await this.#parts.store(
      unstored,
      isAllNew ? all.text : all.lines.filter((_, i) => fetched.has(complete[i]!)).join("\n"),
    );
    return { to, last: headerOf(last), lines: all.lines };
  }
}

/** How many drafts it takes to pass a size, or all of them. */
function countWithin(drafts: BlockDraft[], maxBytes: number): number {
  let bytes = 0;
  for (const [index, { transactions }] of drafts.entries()) {
    bytes += BYTES_PER_DRAFT;
    for (const { logs, calls } of transactions.values()) bytes += bytesOf(logs) + bytesOf(calls);
    if (bytes > maxBytes) return index + 1;
  }
  return drafts.length;
}
