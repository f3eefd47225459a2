export const LOG_LEVELS = ["critical", "error", "warning", "info", "debug"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Whose log a line belongs to. Two tenants who deploy the same hash have two logs. */
export interface LogSource {
  /** The tenant's id. */
  tenant: string;
  /** The deployment's hash. */
  subgraphId: string;
}

export interface LogMeta {
  module: string;
  line: number;
  column: number;
}

/** A line as the indexer hands it over. */
export interface LogLine {
  level: LogLevel;
  text: string;
  /** By convention `block`, `handler`, `dataSource` and `transaction`. Null and undefined values are left out. */
  arguments?: Record<string, string | number | bigint | boolean | null | undefined>;
  meta?: Partial<LogMeta>;
}

/** A line as it is stored and read. */
export interface LogEntry {
  id: string;
  subgraphId: string;
  /** RFC 3339 in UTC with nine fractional digits, so that text order is time order. */
  timestamp: string;
  level: LogLevel;
  text: string;
  arguments: { key: string; value: string }[];
  meta: LogMeta;
}
