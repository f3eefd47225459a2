export interface BillLine {
  /** The JSON-RPC method. */
  method: string;
  /** What made the calls necessary: a field that a handler read, such as `transaction.from`, or one of `CAUSES`. */
  cause: string;
  calls: number;
  /** The size of the replies, before any compression. */
  bytes: number;
}

/** Records one call and the size of its reply. */
export type Charge = (method: string, bytes: number) => void;

/** The causes that are not a field. */
export const CAUSES = {
  events: "events",
  callHandlers: "call handlers",
  blockHandlers: "block handlers",
  contractCalls: "contract calls",
  /** Headers that guard against forks, and whatever is read to check an answer. */
  checks: "checks",
} as const;

/** Running totals of what one deployment has asked of providers. A call that several share counts for the first. */
export class ProviderBill {
  readonly #lines = new Map<string, BillLine>();

  chargeFor(cause: string): Charge {
    return (method, bytes) => {
      const key = `${method} ${cause}`;
      const line = this.#lines.get(key) ?? { method, cause, calls: 0, bytes: 0 };
      this.#lines.set(key, line);
      line.calls++;
      line.bytes += bytes;
    };
  }

  lines(): BillLine[] {
    return [...this.#lines.values()].map((line) => ({ ...line }));
  }
}
