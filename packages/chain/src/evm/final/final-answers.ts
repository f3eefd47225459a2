import type { BlockRange } from "../../block-range.ts";
import type { SegmentTable } from "../../cache/segment-table.ts";
import { findGaps, type Coverage } from "../../cache/selector.ts";
import { CAUSES } from "../../provider-bill.ts";
import type { Provider } from "../../rpc/provider.ts";
import type { EvmClient } from "../client/evm-client.ts";
import { RangeLimit } from "../client/range-limit.ts";
import { readTraces } from "../client/read-traces.ts";
import { bytesOf, type PlacedLog, type PlacedTrace, type Verification } from "../data/evm-data.ts";
import { logFilterOf } from "../data/evm-filter.ts";
import type { Finality, FinalReader } from "./finality.ts";
import { readCheckedLogs } from "./log-checks.ts";

/** How long a range may be depends on how dense a filter's matches are, so each deployment learns its own. */
export class RangeLimits {
  readonly logs = new RangeLimit();
  readonly calls = new RangeLimit();

  get span(): number {
    return Math.min(this.logs.span, this.calls.span);
  }
}

/** All that a filter matches from the start of a range up to block `to`, perhaps some of it twice, and more. */
export interface Answer<T> {
  items: T[];
  to: number;
}

export interface AnswerReader extends FinalReader {
  limits: RangeLimits;
}

/** What a read has fetched: how to cache it once it is borne out, and whom to blame if it is not. */
export interface Fetched {
  saves: (() => Promise<void>)[];
  providers: Provider[];
}

type Fetch<T> = (client: EvmClient, gap: Coverage) => Promise<{ items: T[]; doubtedFrom: number | null }>;

/** No further part of a range is loaded once this much is in hand. */
const MAX_ANSWER_BYTES = 8 * 2 ** 20;

/** The logs and calls of final blocks: from the cache where it has them, and from a provider for the gaps. */
export class FinalAnswers {
  readonly #finality: Finality;
  readonly #segments: SegmentTable;
  readonly #verification: Verification;

  constructor(finality: Finality, segments: SegmentTable, verification: Verification) {
    this.#finality = finality;
    this.#segments = segments;
    this.#verification = verification;
  }

  logs(wanted: Coverage, reader: AnswerReader, fetched: Fetched): Promise<Answer<PlacedLog>> {
    return this.#read("logs", wanted, reader, fetched, async (client, gap) => {
      const range = { from: gap.from, to: gap.to };
      const question = { client, range, filter: logFilterOf(gap), finality: this.#finality, reader };
      const { logs, doubtedFrom } = await readCheckedLogs(question, this.#verification);
      return { items: logs, doubtedFrom };
    });
  }

  calls(wanted: Coverage, reader: AnswerReader, fetched: Fetched): Promise<Answer<PlacedTrace>> {
    return this.#read("calls", wanted, reader, fetched, async (client, gap) => ({
      items: await readTraces(client.billedTo(CAUSES.callHandlers), gap, gap.addresses),
      doubtedFrom: null,
    }));
  }

  /** Stops early if the range holds too much, or if one request does not get all of a gap. */
  async #read<T extends PlacedLog | PlacedTrace>(
    kind: "logs" | "calls",
    wanted: Coverage,
    reader: AnswerReader,
    fetched: Fetched,
    fetch: Fetch<T>,
  ): Promise<Answer<T>> {
    const known: Coverage[] = [];
    const parts: T[][] = [];
    let { to } = wanted;
    let gaps = [wanted];
    let bytes = 0;
    const segments = await this.#segments.covering(kind, wanted);
    const maxBytes = Math.min(MAX_ANSWER_BYTES, reader.allowance?.() ?? Infinity);
    for (const segment of segments) {
      if (!gaps.length) break;
      if (bytes > maxBytes && segment.from > wanted.from) {
        to = segment.from - 1;
        gaps = findGaps({ ...wanted, to }, known);
        break;
      }
      const items = await this.#segments.read<T>(segment.id);
      if (!items) continue;
      parts.push(items.filter(({ blockNumber }) => blockNumber >= wanted.from && blockNumber <= wanted.to));
      bytes += bytesOf(parts.at(-1)!);
      known.push(segment);
      gaps = findGaps(wanted, known);
    }
    const answers = await Promise.all(gaps.map((gap) => this.#fetchStart(kind, gap, reader, fetched, fetch)));
    for (const [i, answer] of answers.entries()) {
      parts.push(answer.items);
      if (answer.to < gaps[i]!.to) to = Math.min(to, answer.to);
    }
    return { items: parts.length === 1 ? parts[0]! : parts.flat(), to };
  }

  #fetchStart<T>(
    kind: "logs" | "calls",
    gap: Coverage,
    reader: AnswerReader,
    fetched: Fetched,
    fetch: Fetch<T>,
  ): Promise<Answer<T>> {
    const fetchPart = async (client: EvmClient, range: BlockRange): Promise<Answer<T>> => {
      const part = { ...gap, ...range };
      const { items, doubtedFrom } = await fetch(client, part);
      fetched.providers.push(client.provider);
      const trusted = doubtedFrom === null ? part : { ...part, to: doubtedFrom - 1 };
      // The save waits until the range's blocks are fetched. One long string costs the collector nothing meanwhile.
      const text = JSON.stringify(items);
      fetched.saves.push(() => this.#segments.write(kind, trusted, text));
      if (doubtedFrom !== null) {
        fetched.saves.push(() => this.#segments.write("doubted", { ...part, from: doubtedFrom }, "[]"));
      }
      return { items, to: range.to };
    };
    return reader.limits[kind].fetchStart(gap, (range, splittable) =>
      this.#finality.run(reader, (client) => fetchPart(client, range), {
        rounds: splittable ? 2 : undefined,
        needs: kind === "calls" ? "traces" : undefined,
      }),
    );
  }
}
