import { constants } from "node:fs";
import { type FileHandle, access, mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { LogBackend, LogRecord, WriteOutcome } from "./log-backend.ts";
import type { LogEntry, LogSource } from "./log-entry.ts";
import type { LogQuery } from "./log-query.ts";
import type { FileConfig } from "./settings.ts";
import { NANOS_PER_DAY, formatTimestamp, nowInNanos, risingClock } from "./timestamp.ts";
import { endsInNewline } from "./line-reader.ts";
import { firstEntry, scanFile } from "./scan-file.ts";

const EXTENSION = ".jsonl";
const ROTATED = /\.\d{19}\.jsonl$/;
const KEPT_ROTATIONS = 9;
const SWEEP_MS = 3_600_000;

/** `<dir>/<tenant>/<hash>.jsonl`, which is rotated to `<hash>.<nanoseconds>.jsonl`. */
export class FileBackend implements LogBackend {
  readonly #config: FileConfig;
  readonly #clock = risingClock();
  #nextSweep = 0;

  constructor(config: FileConfig) {
    this.#config = config;
  }

  async write(records: LogRecord[]): Promise<WriteOutcome> {
    const outcome: WriteOutcome = { retry: [], rejected: [] };
    const noteCause = (error: unknown): void => {
      outcome.cause = String(error);
    };
    if (Date.now() >= this.#nextSweep) await this.#sweep().catch(noteCause);
    for (const [path, unwritten] of Map.groupBy(records, ({ source }) => this.#path(source))) {
      await this.#append(path, unwritten).catch(noteCause);
      outcome.retry.push(...unwritten);
    }
    return outcome;
  }

  async *scan(source: LogSource, query: LogQuery): AsyncGenerator<LogEntry> {
    const path = this.#path(source);
    const expiry = this.#expiry();
    // Opened before the listing, so that a rotation in between shows as the same file twice and not as a gap.
    await using current = await openIfPresent(path);
    const currentId = (await current?.stat())?.ino;
    const paths = [...(await rotationsOf(path)), path];
    for (const next of query.descending ? paths.reverse() : paths) {
      await using rotated = next === path ? null : await openIfPresent(next);
      const file = next === path ? current : (await rotated?.stat())?.ino !== currentId && rotated;
      for await (const entry of file ? scanFile(file, query) : []) if (entry.timestamp >= expiry) yield entry;
    }
  }

  removeTenant(tenant: string): Promise<void> {
    return rm(join(this.#config.dir, fileName(tenant)), { recursive: true, force: true });
  }

  async ping(): Promise<void> {
    await mkdir(this.#config.dir, { recursive: true });
    await access(this.#config.dir, constants.W_OK);
  }

  async close(): Promise<void> {}

  #path({ tenant, subgraphId }: LogSource): string {
    return join(this.#config.dir, fileName(tenant), fileName(subgraphId) + EXTENSION);
  }

  #expiry(): string {
    const expiry = nowInNanos() - BigInt(this.#config.retentionDays) * NANOS_PER_DAY;
    return this.#config.retentionDays > 0 && expiry > 0n ? formatTimestamp(expiry) : "";
  }

  /** Takes what it has written out of `records`. */
  async #append(path: string, records: LogRecord[]): Promise<void> {
    await mkdir(dirname(path), { recursive: true });
    while (records.length > 0) {
      await using file = await open(path, "a+");
      const { size } = await file.stat();
      let text = (await endsInNewline(file, size)) ? "" : "\n";
      let [count, total] = [0, size + text.length];
      for (const { entry } of records) {
        const line = `${JSON.stringify(entry)}\n`;
        const bytes = Buffer.byteLength(line);
        if (total > 0 && total + bytes > this.#config.maxSize) break;
        [text, count, total] = [text + line, count + 1, total + bytes];
      }
      await file.appendFile(text).catch(async (error: unknown) => {
        await file.truncate(size);
        throw error;
      });
      records.splice(0, count);
      if (records.length > 0) await this.#rotate(path);
    }
  }

  async #rotate(path: string): Promise<void> {
    await rename(path, `${path.slice(0, -EXTENSION.length)}.${this.#clock()}${EXTENSION}`);
    for (const old of (await rotationsOf(path)).slice(0, -KEPT_ROTATIONS)) await rm(old, { force: true });
  }

  /** Deletes expired files, and rotates those that begin with an expired line so that they expire in turn. */
  async #sweep(): Promise<void> {
    this.#nextSweep = Date.now() + SWEEP_MS;
    const expiry = this.#expiry();
    const names = expiry ? await readdir(this.#config.dir, { recursive: true }).catch(ifAbsent<string[]>([])) : [];
    for (const name of names.filter((candidate) => /^[^/]+\/[^/]+\.jsonl$/.test(candidate))) {
      const path = join(this.#config.dir, name);
      const { mtime, size } = await stat(path);
      await using file = await open(path);
      // A file that holds no entry may be someone else's.
      const first = await firstEntry(file, 0, Math.min(size, 2 ** 20));
      if (!first || first.timestamp >= expiry) continue;
      if (mtime.toISOString() < expiry) await rm(path, { force: true });
      else if (!ROTATED.test(name)) await this.#rotate(path);
    }
  }
}

function fileName(id: string): string {
  return encodeURIComponent(id).replaceAll(".", "%2E");
}

/** Oldest first. */
async function rotationsOf(path: string): Promise<string[]> {
  const stem = `${basename(path, EXTENSION)}.`;
  const names = await readdir(dirname(path)).catch(ifAbsent<string[]>([]));
  return names
    .filter((name) => name.startsWith(stem) && ROTATED.test(name))
    .sort()
    .map((name) => join(dirname(path), name));
}

function openIfPresent(path: string): Promise<FileHandle | null> {
  return open(path).catch(ifAbsent(null));
}

function ifAbsent<T>(fallback: T): (error: NodeJS.ErrnoException) => T {
  return (error) => {
    if (error.code !== "ENOENT") throw error;
    return fallback;
  };
}
