// What both threads report about a deployment: its log lines and where its time went.
import type { LogLevel } from "@sluice/runtime";
import type { SourceLocation } from "@sluice/subgraph";

/** A line of a mapping, or one of the indexer's own events. */
export interface IndexerLog {
  level: LogLevel;
  text: string;
  block?: number;
  dataSource?: string;
  handler?: string;
  transaction?: string;
  location?: SourceLocation;
}

/** The timings that a mapping thread measures. */
export interface MappingTimings {
  lookAheadMs: number;
  /** By `<data source>.<handler>`, without their waits. */
  handlers: Record<string, { count: number; ms: number }>;
  /** The parts of the handlers' time that went to the host's arithmetic and to copying entities. Both are estimates. */
  arithmeticMs: number;
  copyingMs: number;
  blocks: number;
  triggers: number;
}

/** Where the time went, since the Indexer was made. The stages overlap, so only time spent waiting counts. */
export interface IndexerTimings extends MappingTimings {
  providerMs: number;
  callsMs: number;
  databaseMs: number;
  proofMs: number;
  /** The time spent hashing the proof, most of it on other threads and so no part of the sum. */
  proofWorkMs: number;
  calls: number;
}

export function noMappingTimings(): MappingTimings {
  return { lookAheadMs: 0, handlers: {}, arithmeticMs: 0, copyingMs: 0, blocks: 0, triggers: 0 };
}
