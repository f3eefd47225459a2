// A step is one order from the main thread to a mapping thread: run blocks for a while, then answer.
import type { BlockSpan, ChainBlock } from "@sluice/chain";
import type { Commit, StoredDataSource } from "@sluice/store";
import type { Subgraph, SubgraphFailure } from "@sluice/subgraph";
import type { LogChunk } from "../proof/event-log.ts";
import type { IndexerLog, MappingTimings } from "./reports.ts";
import type { BlockTrace, TraceRequest } from "./trace.ts";

/** A deployment as of its last commit, from which a mapping thread opens a session. */
export interface SessionSetup {
  subgraph: Subgraph;
  dataSources: StoredDataSource[];
  emptyTypes: string[];
  lookAhead: boolean;
  /** Look for a stored row before each immutable insert, instead of leaving the check to the commit. */
  checkImmutables: boolean;
  /** For a session that replays one block. */
  trace?: TraceRequest;
}

export interface BatchRequest extends BlockSpan {
  /** What one or more scans of the span found. A block comes as text where it can, which crosses threads faster. */
  scans: (string | ChainBlock)[][];
}

export interface StepRequest {
  /** Without a batch, the step goes on with the batch before. */
  batch?: BatchRequest;
  /** Whether to load the modules of the manifest's data sources now, and not when a handler first needs each. */
  loadModules?: boolean;
  /** Whether the step must end by handing over all progress for a commit. */
  flush: boolean;
  /** Whether files of earlier blocks are still awaited. */
  awaitsFiles: boolean;
  /** A failure that an earlier commit ran into. The deployment fails at that block without running it again. */
  knownFailure: SubgraphFailure | null;
}

/** What the blocks since the last hand-over did. The main thread gives the blocks their digests, and commits. */
export type Progress = Omit<Commit, "cursor" | "synced">;

export interface StepResult {
  batchDone: boolean;
  /** Whether a fatal failure is among the progress. */
  failed: boolean;
  /** Whether the step gave up a block to free its thread. The session is then of no further use. */
  recalled: boolean;
  /** Null while the session keeps gathering progress for a larger commit. */
  progress: Progress | null;
  /** The contract data sources that this step created. */
  contracts: StoredDataSource[];
  /** Store calls to hash. With `progress`, the main thread has then been given those of all its blocks. */
  proofLog: LogChunk[];
  logs: IndexerLog[];
  timings: MappingTimings;
  trace?: BlockTrace;
}

export function noProgress(): Progress {
  return { blocks: [], changes: null, dataSources: [], finishedFiles: [], failures: [] };
}
