import { FileError } from "@sluice/files";
import type { RunningProof } from "../proof/running-proof.ts";
import type { RequestHandlers, RequestName } from "../protocol/requests.ts";
import type { BlockFeed } from "./block-feed.ts";
import type { CommitQueue } from "./commit-queue.ts";
import type { IndexerOptions } from "./indexer-options.ts";
import type { PendingFiles } from "./pending-files.ts";
import type { Stage, Stopwatch } from "./stopwatch.ts";
import type { RequestServer } from "./threads/mapping-thread.ts";

/** The stage to which a mapping thread's wait for each request counts. */
const STAGES: Partial<Record<RequestName, Stage>> = {
  load: "databaseMs",
  loadReferring: "databaseMs",
  loadIds: "databaseMs",
  readState: "callsMs",
  details: "providerMs",
  rescan: "providerMs",
  hashProof: "proofMs",
};

interface ServeOptions extends Pick<IndexerOptions, "writer" | "chain" | "bill" | "files" | "log" | "ensName"> {
  feed: BlockFeed;
  commits: CommitQueue;
  proof: RunningProof;
  pendingFiles: PendingFiles;
  stopwatch: Stopwatch;
}

/** Answers a mapping thread's requests, until `signal` ends the run. */
export function serveRequests(options: ServeOptions, signal: AbortSignal): RequestServer {
  const { writer, commits, pendingFiles, stopwatch } = options;
  const inputs = serveInputs(options, signal);
  const handlers: RequestHandlers = {
    ...inputs,
    async load(requests) {
      if (requests.some(({ afterCommit }) => afterCommit)) await commits.inFlight;
      return Promise.all(requests.map(({ type, ids }) => writer.load(type, ids, 0)));
    },
    async loadReferring(type, field, parents, afterCommit) {
      if (afterCommit) await commits.inFlight;
      return writer.loadReferring(type, field, parents, 0);
    },
    async loadIds(type, after, limit, afterCommit) {
      if (afterCommit) await commits.inFlight;
      return writer.currentIds(type, after, limit);
    },
    readState(reads) {
      stopwatch.timings.calls += reads.length;
      return inputs.readState(reads);
    },
    hashProof: (chunks) => options.proof.add(chunks),
    arrivedFiles: (created, all) => pendingFiles.take(created, all),
  };
  return { handlers, timeWait: (name, answer) => (STAGES[name] ? stopwatch.time(STAGES[name], answer) : answer) };
}

/** Answers the requests for the chain and for files, which are the same whether a block is indexed or replayed. */
export function serveInputs(
  options: Pick<ServeOptions, "chain" | "bill" | "files" | "log" | "ensName" | "feed">,
  signal: AbortSignal,
): Pick<RequestHandlers, "readState" | "details" | "prefetch" | "rescan" | "ipfs" | "ensName"> {
  const { chain, files, log, feed } = options;
  return {
    async readState(reads) {
      const answers = await chain.read(reads, signal, options.bill);
      return answers.map((answer) => (answer instanceof Error ? { error: answer.message } : answer));
    },
    details: (wanted) => feed.details(wanted, signal),
    prefetch: async (part, cause) => feed.prefetch(part, cause, signal),
    rescan: (contracts, span) => feed.rescan(contracts, span, signal),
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
  };
}
