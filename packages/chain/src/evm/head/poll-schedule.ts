const WINDOW = 16;
const MIN_OBSERVATIONS = 4;
const INTERVAL_MS = { least: 100, unknown: 500, most: 1000 };
/** On a chain with a steady block time, no poll is made for this part of it. */
const QUIET_SHARE = 0.75;
/** Beside a subscription, a poll only finds out whether it has gone silent. */
const BESIDE_SUBSCRIPTION_MS = { least: 5000, most: 30_000 };

const clamp = (value: number, least: number, most: number): number => Math.min(most, Math.max(least, value));

/**
 * When to ask for the head next. The block time is taken from when heads arrive and not from their timestamps, which
 * count whole seconds and which a development chain sets at will. Times are in milliseconds, on any one clock.
 */
export class PollSchedule {
  readonly #fixedMs: number | null;
  readonly #arrivals: { at: number; number: number }[] = [];

  constructor(fixedMs: number | null) {
    this.#fixedMs = fixedMs;
  }

  sawHead(number: number, at: number): void {
    if (number <= (this.#arrivals.at(-1)?.number ?? -1)) this.#arrivals.length = 0;
    this.#arrivals.push({ at, number });
    if (this.#arrivals.length > WINDOW + 1) this.#arrivals.shift();
  }

  nextPollAt(lastPollAt: number, subscribed: boolean): number {
    const lastHeadAt = this.#arrivals.at(-1)?.at ?? lastPollAt;
    const pace = this.#pace();
    if (subscribed) {
      const { least, most } = BESIDE_SUBSCRIPTION_MS;
      return (
        Math.max(lastPollAt, lastHeadAt) + Math.max(this.#fixedMs ?? 0, clamp(3 * (pace?.blockMs ?? 0), least, most))
      );
    }
    if (this.#fixedMs !== null) return lastPollAt + this.#fixedMs;

    let intervalMs = INTERVAL_MS.unknown;
    if (pace) intervalMs = pace.isSteady ? pace.blockMs / 8 : Math.min(pace.blockMs / 2, INTERVAL_MS.unknown);
    // The longer a chain has stood still, the less often it is asked.
    intervalMs = clamp(Math.max(intervalMs, (lastPollAt - lastHeadAt) / 10), INTERVAL_MS.least, INTERVAL_MS.most);
    return Math.max(lastPollAt + intervalMs, pace?.isSteady ? lastHeadAt + QUIET_SHARE * pace.blockMs : 0);
  }

  #pace(): { blockMs: number; isSteady: boolean } | null {
    const arrivals = this.#arrivals;
    const gaps = arrivals.slice(1).map(({ at, number }, i) => (at - arrivals[i]!.at) / (number - arrivals[i]!.number));
    if (gaps.length < MIN_OBSERVATIONS) return null;
    gaps.sort((a, b) => a - b);
    const quantile = (share: number): number => gaps[Math.floor(share * (gaps.length - 1))]!;
    const [first, last] = [arrivals[0]!, arrivals.at(-1)!];
    const meanMs = (last.at - first.at) / (last.number - first.number);
    const isSteady = quantile(0.25) >= 0.7 * meanMs && quantile(0.75) <= 1.5 * meanMs;
    return { blockMs: isSteady ? meanMs : quantile(0.5), isSteady };
  }
}
