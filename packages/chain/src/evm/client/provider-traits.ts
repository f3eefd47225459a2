import { LearnedLimit } from "../../rpc/learned-limit.ts";
import type { Provider } from "../../rpc/provider.ts";

/** The ways of asking that a provider may refuse. Each has a substitute. */
export type Feature =
  | "block receipts"
  | "block receipts by hash"
  | "transactions by hash"
  | "receipts by transaction"
  | "logs without an address"
  | "logs by block hash"
  | "trace_filter"
  | "gas in calls";

/** How long a refused feature is left alone. One that has worked before was more likely refused by accident. */
const AVOID_MS = { neverWorked: 600_000, hasWorked: 10_000 };
const DEFAULT_MAX_ADDRESSES = 1000;

/** What has been learned about one provider from its answers and refusals. */
export class ProviderTraits {
  /** How many addresses one log filter may have. */
  addressLimit = new LearnedLimit(DEFAULT_MAX_ADDRESSES);
  /** The most addresses that it has taken in one filter. */
  mostAddressesAccepted = 0;
  /** How many logs it gave when it last left out the rest of a range without saying so. */
  logsWhenCutShort: number | null = null;
  /** A running average over the blocks that it has given, from which the size of a whole block is estimated. */
  transactionsPerBlock = 0;
  /** Whether a transaction's `gasPrice` is the price that was paid, and not the fee cap. Null until that is seen. */
  statesEffectivePrice: boolean | null = null;
  /** How many logs beyond their allowance the checks of its log index have downloaded. */
  proofLogsOwed = 0;
  readonly #avoidedUntil = new Map<Feature, number>();
  readonly #working = new Set<Feature>();

  avoids(feature: Feature): boolean {
    return performance.now() < (this.#avoidedUntil.get(feature) ?? 0);
  }

  hasWorked(feature: Feature): boolean {
    return this.#working.has(feature);
  }

  worked(feature: Feature): void {
    this.#working.add(feature);
  }

  refused(feature: Feature): void {
    const avoidMs = this.hasWorked(feature) ? AVOID_MS.hasWorked : AVOID_MS.neverWorked;
    this.#avoidedUntil.set(feature, performance.now() + avoidMs);
  }

  sawBlock(transactions: number): void {
    this.transactionsPerBlock += (transactions - this.transactionsPerBlock) / 4;
  }
}

const known = new WeakMap<Provider, ProviderTraits>();

export function traitsOf(provider: Provider): ProviderTraits {
  const traits = known.get(provider) ?? new ProviderTraits();
  known.set(provider, traits);
  return traits;
}
