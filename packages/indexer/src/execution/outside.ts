import type { BlockSpan, ChainBlock, StateRead } from "@sluice/chain";
import type { StoredDataSource } from "@sluice/store";
import type { EntityId, Hex, Row } from "@sluice/subgraph";

/** `afterCommit` asks to wait for the commit in flight, whose rows the cache no longer holds. */
export interface RowRequest {
  type: string;
  ids: EntityId[];
  afterCommit: boolean;
}

export type Contract = Pick<StoredDataSource, "template" | "param" | "createdAt">;

export interface ArrivedFile {
  source: StoredDataSource;
  content: Uint8Array;
}

/** Everything that running a block needs from beyond its thread. Each call but `startReads` waits for its answer. */
export interface Outside {
  load(requests: RowRequest[]): Row[][];
  loadReferring(type: string, field: string, parent: EntityId, afterCommit: boolean): Row[];
  /** Gives a ticket for `finishReads`. */
  startReads(reads: StateRead[]): number;
  /** Null is a revert. A failed read gives its cause. */
  finishReads(ticket: number): (Hex | null | { error: string })[];
  rescan(contracts: Contract[], span: BlockSpan): ChainBlock[];
  ipfs(kind: "cat" | "block", path: string, maxBytes: number, timeoutMs: number): Uint8Array | null;
  ensName(hash: string): string | null;
  /** Starts to wait for `created`, and gives those of them that are at hand; with `all`, earlier files too. */
  arrivedFiles(created: StoredDataSource[], all: boolean): ArrivedFile[];
}

export type Asked = Exclude<keyof Outside, "startReads">;

/** The same, as the main thread answers it. */
export type OutsideServer = {
  [Method in Asked]: (...args: Parameters<Outside[Method]>) => Promise<ReturnType<Outside[Method]>>;
} & { startReads(ticket: number, reads: StateRead[]): void };
