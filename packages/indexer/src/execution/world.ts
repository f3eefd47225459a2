import type { StateRead } from "@sluice/chain";
import { IndexingError, type EntityId, type Hex, type PackedRow } from "@sluice/subgraph";
import type { Write } from "../entities/block-writes.ts";
import type { CachedTable } from "../entities/cached-table.ts";
import type { Outside } from "./outside.ts";
import type { Session } from "./session.ts";
import { readKey, type StateReads } from "./state-reads.ts";

/** What handlers read: the real thing, a guess at it, or the nothing that a file's handler sees. */
export interface World extends Pick<Outside, "ipfs" | "ensName"> {
  row(table: CachedTable, id: EntityId): PackedRow | null;
  /** A write has been made that will need the stored row when the block ends. */
  expect(write: Write): void;
  referring(table: CachedTable, field: string, parent: EntityId): Iterable<EntityId>;
  read(read: StateRead): Hex | null;
}

/** Stops a handler that would have to wait, so that it can be run again after a look ahead. */
export const INTERRUPT = new IndexingError("transient", "the handler is interrupted");

export class LiveWorld implements World {
  /** Asked when a handler would have to wait. */
  shouldInterrupt: () => boolean = () => false;
  readonly #session: Session;
  readonly #reads: StateReads;
  readonly #seen = new Set<string>();

  constructor(session: Session, reads: StateReads) {
    this.#session = session;
    this.#reads = reads;
  }

  row(table: CachedTable, id: EntityId): PackedRow | null {
    table.wasRead = true;
    let row = table.peek(id);
    if (row === undefined) {
      this.#miss();
      this.#session.load([[table, [id]]]);
      row = table.peek(id) ?? null;
    }
    if (row && table.shape.type.immutable) this.#seen.add(`${table.shape.type.name} ${id}`);
    return row;
  }

  wasSeen(table: CachedTable, id: EntityId): boolean {
    return this.#seen.has(`${table.shape.type.name} ${id}`);
  }

  expect(write: Write): void {
    if (write.stored === undefined) write.stored = write.table.peek(write.id);
    if (write.stored === undefined && this.#session.needsRow(write.table)) this.#miss();
  }

  referring(table: CachedTable, field: string, parent: EntityId): Iterable<EntityId> {
    table.wasRead = true;
    const position = table.shape.position(field)!;
    if (!table.referring(position, parent)) {
      const rows = this.#session.services.outside.loadReferring(table.shape.type.name, field, parent, table.ages > 1);
      table.fillReferring(position, parent, rows);
    }
    return table.referring(position, parent)!;
  }

  read(read: StateRead): Hex | null {
    const known = this.#reads.use(readKey(read));
    if (known !== undefined) return known;
    this.#miss();
    return this.#reads.fetch(read);
  }

  ipfs(...args: Parameters<Outside["ipfs"]>): Uint8Array | null {
    return this.#session.services.outside.ipfs(...args);
  }

  ensName(hash: string): string | null {
    return this.#session.services.outside.ensName(hash);
  }

  #miss(): void {
    if (this.shouldInterrupt()) throw INTERRUPT;
  }
}

/** A file's handler sees no entity but its own, and no contract. */
export function fileWorld(outside: Outside): World {
  return {
    row: () => null,
    expect: () => {},
    referring: () => [],
    read() {
      throw new IndexingError("unrecoverable", "the handler of a file data source cannot read contracts");
    },
    ipfs: (...args) => outside.ipfs(...args),
    ensName: (hash) => outside.ensName(hash),
  };
}
