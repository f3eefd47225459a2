import type { BlockHeader, EntityData, EntityId, PackedRow, Row, SubgraphFailure } from "@sluice/subgraph";

/** A deployment's progress, which every commit and revert changes in the same transaction as the entities. */
export interface DeploymentState {
  head: BlockHeader | null;
  /** Where the block source resumes, for sources that have a cursor. */
  cursor: string | null;
  /** The first block that queries can read and a revert can reach. */
  earliestBlock: number;
  synced: boolean;
  entityCount: number;
  /** Counts reverts, so that (head, reverts) never names two different states. */
  reverts: number;
  fatalError: SubgraphFailure | null;
  /** The block of the first deterministic error, fatal or not. */
  firstErrorBlock: number | null;
}

/** An instance of a template. */
export interface StoredDataSource {
  template: string;
  /** The address of a contract, or the path of a file. */
  param: string;
  context: EntityData | null;
  createdAt: number;
  /** 0 for contracts; each file has its own. */
  region: number;
  /** The block in which a file's handler ran. */
  doneAt: number | null;
}

/** A block that the deployment processed. */
export interface IndexedBlock extends BlockHeader {
  /** The proof of indexing's running state after it; null if no handler ran in it. */
  digest: Uint8Array | null;
}

/** What one block did to one entity. */
export interface EntityChange {
  type: string;
  id: EntityId;
  region: number;
  block: number;
  /** The order of its last write within the block. */
  sequence: number;
  /** Null removes the entity. */
  row: PackedRow | null;
  /** False when the entity is known to have had no current version, so that there is none to close. */
  replaces: boolean;
}

/** Entities with a block for each, as the text of two Postgres arrays and a third for their regions. */
export interface EncodedKeys {
  ids: string;
  regions: string;
  blocks: string;
}

export interface EncodedTable {
  type: string;
  /** The positions in `buffers` of its rows, in COPY's binary format, and how much of each is used. */
  chunks: { buffer: number; length: number }[];
  /** How many of the rows are current versions. */
  current: number;
  /** The stored versions that end, with the block that ends each. */
  ended: EncodedKeys | null;
  /** The ids written, for a type that shares an interface with another. */
  written: EncodedKeys | null;
}

/** A ChangeSet ready for COPY. `buffers` can be transferred to another thread. */
export interface EncodedChanges {
  tables: EncodedTable[];
  buffers: ArrayBuffer[];
}

/** All that one transaction writes. */
export interface Commit {
  /** Ascending. The last becomes the head. Empty when only failures or `synced` change. */
  blocks: IndexedBlock[];
  cursor: string | null;
  changes: EncodedChanges | null;
  dataSources: StoredDataSource[];
  finishedFiles: { region: number; block: number }[];
  failures: SubgraphFailure[];
  synced: boolean;
}

/** The right to write one deployment. Once a later claim has taken it, each write fails as `cancelled`. */
export interface DeploymentWriter {
  state(): Promise<DeploymentState>;
  /** In the order of their creation. */
  dataSources(): Promise<StoredDataSource[]>;
  /** The types that have no row at all. */
  emptyTypes(): Promise<string[]>;
  /** The current rows with these ids, in any order. */
  load(type: string, ids: EntityId[], region: number): Promise<Row[]>;
  /** The current rows whose `field`, a reference or a list of them, holds one of `ids`. */
  loadReferring(type: string, field: string, ids: EntityId[], region: number): Promise<Row[]>;
  /** The first `limit` ids of current rows after `after`, in the order of the table's key. Files' rows count too. */
  currentIds(type: string, after: EntityId | null, limit: number): Promise<EntityId[]>;
  /** The last processed block at or below `number`. */
  blockAtOrBefore(number: number): Promise<IndexedBlock | null>;
  /** The proof of indexing's running state at the head. */
  digest(): Promise<Uint8Array | null>;
  /** Throws CommitConflictError if it can never succeed. */
  commit(commit: Commit): Promise<void>;
  /** Undoes every later block, failures included. Null undoes them all. */
  revert(to: BlockHeader | null, cursor: string | null): Promise<void>;
  /** Forgets a fatal failure that kept nothing of its block, before another try. */
  clearFatalError(): Promise<void>;
}
