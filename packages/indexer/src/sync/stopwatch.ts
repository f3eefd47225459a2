import type { ThreadTimings } from "../execution/journal.ts";
import type { IndexerTimings } from "../indexer-options.ts";

/** Adds up where a deployment's time goes. */
export class Stopwatch {
  readonly timings: IndexerTimings = {
    providerMs: 0,
    callsMs: 0,
    databaseMs: 0,
    lookAheadMs: 0,
    handlers: {},
    blocks: 0,
    triggers: 0,
    calls: 0,
  };

  async time<T>(stage: "providerMs" | "callsMs" | "databaseMs", work: Promise<T>): Promise<T> {
    const started = performance.now();
    try {
      return await work;
    } finally {
      this.timings[stage] += performance.now() - started;
    }
  }

  add({ handlers, ...sums }: ThreadTimings): void {
    for (const name of ["lookAheadMs", "blocks", "triggers"] as const) this.timings[name] += sums[name];
    for (const [name, { count, ms }] of Object.entries(handlers)) {
      const total = (this.timings.handlers[name] ??= { count: 0, ms: 0 });
      total.count += count;
      total.ms += ms;
    }
  }
}
