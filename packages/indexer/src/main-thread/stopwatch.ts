import { noMappingTimings, type IndexerTimings, type MappingTimings } from "../protocol/reports.ts";

/** What a deployment can wait for. */
export type Stage = "providerMs" | "callsMs" | "databaseMs" | "proofMs";

/** Adds up where a deployment's time goes. */
export class Stopwatch {
  readonly timings: IndexerTimings = {
    ...noMappingTimings(),
    providerMs: 0,
    callsMs: 0,
    databaseMs: 0,
    proofMs: 0,
    proofWorkMs: 0,
    calls: 0,
  };

  async time<T>(stage: Stage, work: Promise<T>): Promise<T> {
    const started = performance.now();
    try {
      return await work;
    } finally {
      this.timings[stage] += performance.now() - started;
    }
  }

  add({ handlers, ...sums }: MappingTimings): void {
    for (const name of ["lookAheadMs", "arithmeticMs", "copyingMs", "blocks", "triggers"] as const)
      this.timings[name] += sums[name];
    for (const [name, { count, ms }] of Object.entries(handlers)) {
      const total = this.timings.handlers[name] ?? { count: 0, ms: 0 };
      this.timings.handlers[name] = { count: total.count + count, ms: total.ms + ms };
    }
  }
}
