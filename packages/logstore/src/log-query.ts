import { LOG_LEVELS, type LogEntry, type LogLevel } from "./log-entry.ts";
import { formatTimestamp, parseTimestamp } from "./timestamp.ts";

export const LOG_QUERY_LIMITS = { first: 1000, skip: 10_000, search: 1000 };

/** The arguments of `_logs`, as they arrive. Null means the default. */
export interface LogQueryInput {
  /** One level exactly, in either letter case. */
  level?: string | null;
  /** ISO 8601; both ends are included. */
  from?: string | null;
  to?: string | null;
  search?: string | null;
  first?: number | null;
  skip?: number | null;
  orderDirection?: string | null;
}

export interface LogQuery {
  level: LogLevel | null;
  /** In the form of `LogEntry.timestamp`. */
  from: string | null;
  to: string | null;
  /** In the lower case that `foldCase` gives. */
  search: string | null;
  first: number;
  skip: number;
  descending: boolean;
}

/** A query that is refused. The message names the argument. */
export class LogQueryError extends Error {
  override name = "LogQueryError";
}

export function parseLogQuery(input: LogQueryInput): LogQuery {
  const level = LOG_LEVELS.find((name) => name === input.level?.toLowerCase()) ?? null;
  if (input.level != null && !level) {
    throw new LogQueryError(`\`level\` must be one of ${LOG_LEVELS.join(", ").toUpperCase()}`);
  }
  const direction = input.orderDirection?.toLowerCase() ?? "desc";
  if (direction !== "asc" && direction !== "desc") throw new LogQueryError("`orderDirection` must be asc or desc");
  if ((input.search?.length ?? 0) > LOG_QUERY_LIMITS.search) {
    throw new LogQueryError(`\`search\` must not be longer than ${LOG_QUERY_LIMITS.search} characters`);
  }
  return {
    level,
    from: instant("from", input.from),
    to: instant("to", input.to),
    search: input.search ? foldCase(input.search.toWellFormed()) : null,
    first: count("first", input.first ?? 100),
    skip: count("skip", input.skip ?? 0),
    descending: direction === "desc",
  };
}

function count(name: "first" | "skip", value: number): number {
  if (Number.isInteger(value) && value >= 0 && value <= LOG_QUERY_LIMITS[name]) return value;
  throw new LogQueryError(`\`${name}\` must be between 0 and ${LOG_QUERY_LIMITS[name]}, but is ${value}`);
}

function instant(name: string, text: string | null | undefined): string | null {
  if (text == null) return null;
  const nanos = parseTimestamp(text);
  if (nanos === null) throw new LogQueryError(`\`${name}\` must be an ISO 8601 time, such as 2024-01-15T10:30:00Z`);
  return formatTimestamp(nanos);
}

/** Lower case that does not depend on a letter's neighbours, so a part of a text folds as it does within the whole. */
export function foldCase(text: string): string {
  return text.toLowerCase().replaceAll("ς", "σ");
}

/** What a query means. Every backend must agree with this. */
export function matches(entry: LogEntry, { level, from, to, search }: LogQuery): boolean {
  return (
    (level === null || entry.level === level) &&
    (from === null || entry.timestamp >= from) &&
    (to === null || entry.timestamp <= to) &&
    (search === null || foldCase(entry.text).includes(search))
  );
}
