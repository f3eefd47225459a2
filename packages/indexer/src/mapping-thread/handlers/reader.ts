import type { StateRead } from "@sluice/chain";
import { IndexingError, type EntityId, type Hex, type PackedRow } from "@sluice/subgraph";
import type { Write } from "../../entities/block-writes.ts";
import type { CachedTable } from "../../entities/cached-table.ts";
import type { Requests } from "../../protocol/requests.ts";

/**
 * Every read of a handler that might have to wait. A `LiveReader` gives the true answer, a `DryRun` notes what is
 * missing and guesses, and a file's handler sees no entity and no contract.
 */
export interface Reader extends Pick<Requests, "ipfs" | "ensName"> {
  /** The row as of the block before. */
  row(table: CachedTable, id: EntityId): PackedRow | null;
  /** Announces a write, which may need the stored row when the block ends. */
  willWrite(write: Write): void;
  /** The ids of the rows whose `field` held `parent` in the block before. */
  referring(table: CachedTable, field: string, parent: EntityId): Iterable<EntityId>;
  /** A contract call, balance or code. Null is a revert. */
  chainState(read: StateRead): Hex | null;
  /** The handler has read a field that its lean argument lacks, and cannot go on. */
  absentField(name: string): never;
}

/** What a handler would have had to wait for. */
export type Miss =
  | { kind: "row"; table: CachedTable; id: EntityId }
  | { kind: "children" }
  | { kind: "field"; name: string }
  /** `key` is the read's `readKey`. */
  | { kind: "state"; key: string };

/** The rows and the chain state that one run of a handler has read. */
export interface ReadTrace {
  rows: [CachedTable, EntityId][];
  reads: StateRead[];
}

/** Thrown to stop a handler that would have to wait, so that look-ahead can fetch in bulk before it runs again. */
export const INTERRUPT = new IndexingError("transient", "the handler is interrupted");
