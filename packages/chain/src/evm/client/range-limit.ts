import { failureKind } from "@sluice/subgraph";
import { lengthOf, type BlockRange } from "../../block-range.ts";
import { LearnedLimit } from "../../rpc/learned-limit.ts";
import { isRateLimit, OverAllowance, ProviderFault, TooLarge } from "../../rpc/rpc-errors.ts";

/** A reply that was cut off may have been of any size, and each further try downloads as much again. */
const CUT_OFF_DIVISOR = 8;

/** `splittable` tells that a failure will be answered with a shorter range, so that it is not worth many tries. */
type FetchRange<T> = (range: BlockRange, splittable: boolean) => Promise<T>;

/**
 * Learns how long a range the providers will answer. They refuse in many words, which they change, so any failure
 * shortens the range: to the length that the refusal names, or else by half.
 */
export class RangeLimit {
  readonly #limit = new LearnedLimit();
  /** Ends when the fetches that were refused so far have found a length that works. */
  #searches: Promise<unknown> = Promise.resolve();

  get span(): number {
    return this.#limit.value;
  }

  /** Fetches as much of the start of a range as one request can get. */
  async fetchStart<T>(range: BlockRange, fetch: FetchRange<T>): Promise<T> {
    const first = await this.#try(range, fetch);
    if (first) return first.answer;
    // Ranges that were read ahead are refused together. One finds the limit, and the others then use it.
    const search = this.#searches.then(async () => {
      for (;;) {
        const next = await this.#try(range, fetch);
        if (next) return next.answer;
      }
    });
    this.#searches = search.then(
      () => {},
      () => {},
    );
    return search;
  }

  /** Null means that the limit has been lowered. */
  async #try<T>(range: BlockRange, fetch: FetchRange<T>): Promise<{ answer: T } | null> {
    const span = Math.min(this.span, lengthOf(range));
    try {
      const answer = await fetch({ from: range.from, to: range.from + span - 1 }, span > 1);
      this.#limit.accepted(span);
      return { answer };
    } catch (error) {
      if (span === 1 || error instanceof OverAllowance || failureKind(error) !== "transient") throw error;
      if (error instanceof TooLarge)
        this.#limit.refused(span, error.fittingBlocks ?? Math.ceil(span / CUT_OFF_DIVISOR));
      else {
        const cause = error instanceof Error ? error.cause : null;
        if (!(cause instanceof Error) || isOutage(cause)) throw error;
        this.#limit.refused(span, namedSpan(cause.message, span));
      }
      return null;
    }
  }
}

/** The length of range that a refusal says would pass, if it is below the refused one. */
export function namedSpan(message: string, refused: number): number | null {
  const [, from, to] = /\[(0x[\da-f]+), ?(0x[\da-f]+)\]/i.exec(message) ?? [];
  const isAboutRange = /range|blocks/i.test(message) && !/results|logs\b.*\d+ (logs|events)|block \d/i.test(message);
  const numbers = isAboutRange ? (message.match(/\b\d[\d,]*k?\b/gi) ?? []) : [];
  const spans = from
    ? [Number(to) - Number(from) + 1]
    : numbers.map((text) => Number(text.replaceAll(",", "").replace(/k/i, "000")));
  const smaller = spans.filter((span) => span > 0 && span < refused);
  return smaller.length ? Math.max(...smaller) : null;
}

/** Whether a failure is one that a shorter range cannot mend. */
function isOutage(cause: Error): boolean {
  if (cause.name === "WrongChain" || isRateLimit(cause)) return true;
  if (!(cause instanceof ProviderFault)) return false;
  return [401, 402, 403].includes(cause.status ?? 0) || /ECONNREFUSED|ENOTFOUND|EAI_AGAIN/.test(cause.message);
}
