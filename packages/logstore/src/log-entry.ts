import { z } from "zod";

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

/** Elasticsearch searches a text as one term, and a term has at most 32,766 bytes. */
const MAX_TEXT_LENGTH = 8000;
const MAX_ARGUMENTS = 10;
const MAX_VALUE_LENGTH = 200;

export function createEntry(subgraphId: string, timestamp: string, line: LogLine): LogEntry {
  const pairs = Object.entries(line.arguments ?? {})
    .filter(([, value]) => value != null)
    .slice(0, MAX_ARGUMENTS)
    .map(([key, value]) => ({ key: clip(key, 40), value: clip(String(value), MAX_VALUE_LENGTH) }));
  const { module = "", line: lineNumber = 0, column = 0 } = line.meta ?? {};
  return {
    id: `${subgraphId}-${timestamp}`,
    subgraphId,
    timestamp,
    level: line.level,
    text: clip(line.text, MAX_TEXT_LENGTH) + pairs.map(({ key, value }) => `, ${key}: ${value}`).join(""),
    arguments: pairs,
    meta: { module: clip(module, MAX_VALUE_LENGTH), line: lineNumber | 0, column: column | 0 },
  };
}

function clip(text: string, length: number): string {
  return (text.length > length ? `${text.slice(0, length - 1)}…` : text).toWellFormed();
}

export const storedEntry: z.ZodType<LogEntry> = z.object({
  id: z.string(),
  subgraphId: z.string(),
  timestamp: z.string(),
  level: z.enum(LOG_LEVELS),
  text: z.string(),
  arguments: z.array(z.object({ key: z.string(), value: z.string() })),
  meta: z.object({ module: z.string(), line: z.number(), column: z.number() }),
});

/** Null for a torn or foreign line. */
export function parseEntry(json: string): LogEntry | null {
  try {
    return storedEntry.parse(JSON.parse(json));
  } catch {
    return null;
  }
}
