import {
  type BlockHeader,
  IndexingError,
  type NearBlock,
  type NearDataSource,
  type NearReceipt,
} from "@sluice/subgraph";
import { z } from "zod";
import type { ChainStep, ScanRequest } from "../chain.ts";

export interface NearBlockData {
  block: NearBlock;
  /** The successful action receipts that the watch asked for, in the order of their triggers. */
  receipts: NearReceipt[];
}

/** A block whose header has been read. The rest is decoded only for those who want it. */
export interface FetchedBlock {
  header: BlockHeader;
  /** Null where the source does not say, as for the chain's oldest blocks. */
  parentHeight: number | null;
  /** Null if the block holds no trigger for these data sources. */
  select(sources: NearDataSource[]): NearBlockData | null;
}

export type NearEvent =
  { kind: "block"; block: FetchedBlock; cursor: string | null } | Exclude<ChainStep, { kind: "blocks" }>;

/** Where a network's blocks come from. */
export interface NearSource {
  /** `hints` are heights that deployments want, for a source that can only find its head by looking near one. */
  head(hints: number[]): Promise<BlockHeader>;
  /** Reports heads until the signal aborts or the source fails. It repeats a head when a stalled scan can go on. */
  follow(hints: () => number[], report: (head: BlockHeader) => void, signal: AbortSignal): Promise<void>;
  header(height: number): Promise<BlockHeader | null>;
  /** The chain from `request.from`, with no block left out that could hold a trigger. It may go on past `head`. */
  events(request: ScanRequest, sources: NearDataSource[], head: () => number): AsyncIterable<NearEvent>;
  /** Why a scan cannot go on, though nothing has failed. */
  readonly stalled: string | null;
  close(): void;
}

/** Plain string tests, with no regard for the dots in an account's name. */
export function matchesAccount({ account, accounts, receiptHandler }: NearDataSource, receiver: string): boolean {
  if (receiptHandler === null) return false;
  if (receiver === account) return true;
  if (!accounts) return false;
  const { prefixes, suffixes } = accounts;
  return (
    (!prefixes.length || prefixes.some((prefix) => receiver.startsWith(prefix))) &&
    (!suffixes.length || suffixes.some((suffix) => receiver.endsWith(suffix)))
  );
}

/** Transient, so that indexing goes on once the source has mended the block. It is never skipped. */
export function malformedBlock(height: number | string, error: unknown): IndexingError {
  const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
  const cause = issue ? `${issue.path.join(".")}: ${issue.message}` : error instanceof Error ? error.message : "";
  return new IndexingError("transient", `NEAR block ${height} is malformed: ${cause.slice(0, 300)}`, { cause: error });
}
