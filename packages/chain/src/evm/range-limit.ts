import { failureKind } from "@sluice/subgraph";
import { ProviderFault } from "../rpc/rpc-errors.ts";
import type { BlockRange } from "./evm-client.ts";

/** Successes at the limit before a larger range is tried again. */
const PATIENCE = 16;

/**
 * Learns how large a range the providers will answer. They refuse in many words, which they change,
 * so any failure halves the range.
 */
export class RangeLimit {
  #span = Infinity;
  #successes = 0;

  get span(): number {
    return this.#span;
  }

  /** `fetch` is told whether the range can still be split; if so it should give up early. */
  async fetch<T>(range: BlockRange, fetch: (range: BlockRange, splittable: boolean) => Promise<T[]>): Promise<T[]> {
    const parts: T[][] = [];
    for (let from = range.from; from <= range.to;) {
      const span = Math.min(this.#span, range.to - from + 1);
      try {
        parts.push(await fetch({ from, to: from + span - 1 }, span > 1));
        from += span;
        if (span === this.#span && ++this.#successes % PATIENCE === 0) this.#span = Math.ceil(span * 1.5);
      } catch (error) {
        if (span === 1 || failureKind(error) !== "transient" || isOutage(error)) throw error;
        this.#span = Math.min(this.#span, Math.ceil(span / 2));
        this.#successes = 0;
      }
    }
    return parts.length === 1 ? parts[0]! : parts.flat();
  }
}

/** Failures that a smaller range cannot mend. */
function isOutage(error: unknown): boolean {
  const cause = error instanceof Error ? error.cause : null;
  if (!(cause instanceof Error) || cause.name === "WrongChain") return true;
  if (!(cause instanceof ProviderFault)) return false;
  return [401, 402, 403, 429].includes(cause.status ?? 0) || /ECONNREFUSED|ENOTFOUND|EAI_AGAIN/.test(cause.message);
}
