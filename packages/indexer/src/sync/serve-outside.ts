import { FileError } from "@sluice/files";
import type { OutsideServer } from "../execution/outside.ts";
import type { IndexerOptions } from "../indexer-options.ts";
import type { BlockFeed } from "./block-feed.ts";
import type { CommitQueue } from "./commit-queue.ts";
import type { PendingFiles } from "./pending-files.ts";
import type { Stopwatch } from "./stopwatch.ts";

export interface OutsideParts {
  feed: BlockFeed;
  commits: CommitQueue;
  pendingFiles: PendingFiles;
  stopwatch: Stopwatch;
}

/** Answers a mapping thread's questions for the length of one run. */
export function serveOutside(options: IndexerOptions, parts: OutsideParts, signal: AbortSignal): OutsideServer {
  const { writer, chain, files, log } = options;
  const { feed, commits, pendingFiles, stopwatch } = parts;
  const reading = new Map<number, ReturnType<typeof chain.read>>();
  return {
    async load(requests) {
      if (requests.some(({ afterCommit }) => afterCommit)) await commits.drain();
      return stopwatch.time("databaseMs", Promise.all(requests.map(({ type, ids }) => writer.load(type, ids, 0))));
    },
    async loadReferring(type, field, parent, afterCommit) {
      if (afterCommit) await commits.drain();
      return stopwatch.time("databaseMs", writer.loadReferring(type, field, parent, 0));
    },
    startReads(ticket, reads) {
      stopwatch.timings.calls += reads.length;
      const answers = chain.read(reads, signal);
      // Its failure is met when the thread asks for it.
      answers.catch(() => {});
      reading.set(ticket, answers);
    },
    async finishReads(ticket) {
      const answers = await stopwatch.time("callsMs", reading.get(ticket)!).finally(() => reading.delete(ticket));
      return answers.map((answer) => (answer instanceof Error ? { error: answer.message } : answer));
    },
    rescan: (contracts, span) => stopwatch.time("providerMs", feed.rescan(contracts, span, signal)),
    async ipfs(kind, path, maxBytes, timeoutMs) {
      try {
        return await files[kind](path, { maxBytes, timeoutMs, signal });
      } catch (error) {
        // Only content that cannot be had is null. A fault of our own database must not change a result.
        if (signal.aborted || !(error instanceof FileError)) throw error;
        log({ level: "warning", text: `IPFS gave nothing for ${path.slice(0, 200)}: ${error.message}` });
        return null;
      }
    },
    ensName: (hash) => options.ensName(hash),
    arrivedFiles: (created, all) => pendingFiles.take(created, all),
  };
}
