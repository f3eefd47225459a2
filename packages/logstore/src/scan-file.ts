import type { FileHandle } from "node:fs/promises";
import { type LogEntry, parseEntry } from "./log-entry.ts";
import { type LogQuery, foldCase } from "./log-query.ts";
import { NANOS_PER_SECOND, formatTimestamp, nanosOf } from "./timestamp.ts";
import { linesBackward, linesForward } from "./line-reader.ts";

/** How far out of order two processes' batches may be, when one takes a deployment over from the other. */
const DISORDER = 5n * NANOS_PER_SECOND;
/** The bisection stops at this distance. It exceeds the longest line, so no wanted entry is cut at a bound. */
const SEEK_PRECISION_BYTES = 128 * 1024;

/** The entries of one file that may match. A time range is found by bisection. */
export async function* scanFile(file: FileHandle, query: LogQuery): AsyncGenerator<LogEntry> {
  const { size } = await file.stat();
  const from = query.from && nanosOf(query.from) - DISORDER;
  const start = from && from > 0n ? (await bisect(file, size, formatTimestamp(from))).before : 0;
  const end = query.to ? (await bisect(file, size, formatTimestamp(nanosOf(query.to) + DISORDER))).after : size;
  // Parsing is the costly step, so a line is skipped unless its raw JSON holds the level and the search text.
  const level = query.level && `"${query.level}"`;
  const search = query.search && JSON.stringify(query.search).slice(1, -1);
  for await (const lines of (query.descending ? linesBackward : linesForward)(file, start, end)) {
    for (const line of lines) {
      if (!line || (level && !line.includes(level)) || (search && !foldCase(line).includes(search))) continue;
      const entry = parseEntry(line);
      if (entry) yield entry;
    }
  }
}

/** Two offsets that enclose the place where the entries pass `timestamp`. */
async function bisect(file: FileHandle, size: number, timestamp: string): Promise<{ before: number; after: number }> {
  let [before, after] = [0, size];
  while (after - before > SEEK_PRECISION_BYTES) {
    const middle = Math.floor((before + after) / 2);
    const entry = await firstEntry(file, middle, size);
    if (entry && entry.timestamp < timestamp) before = middle;
    else after = middle;
  }
  return { before, after: Math.min(size, after + SEEK_PRECISION_BYTES) };
}

export async function firstEntry(file: FileHandle, start: number, end: number): Promise<LogEntry | null> {
  for await (const lines of linesForward(file, start, end)) {
    for (const line of lines) {
      const entry = parseEntry(line);
      if (entry) return entry;
    }
  }
  return null;
}
