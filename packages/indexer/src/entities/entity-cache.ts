import { IndexingError, type EntityId, type Row, type Schema } from "@sluice/subgraph";
import { CachedTable } from "./cached-table.ts";
import { EntityShape } from "./entity-shape.ts";

export interface RowRequest {
  type: string;
  ids: EntityId[];
  afterCommit: boolean;
}

/** Reads current rows from the database. With `afterCommit`, it first waits for the commit in flight. */
export interface RowLoader {
  load(requests: RowRequest[]): Row[][];
  loadReferring(type: string, field: string, parent: EntityId, afterCommit: boolean): Row[];
}

export interface EntityCacheOptions {
  /** The types that have no stored row. */
  emptyTypes: string[];
  /** Whether a write of an immutable entity looks for a stored row. */
  checkImmutables: boolean;
}

/**
 * A deployment's entities as of its last finished block, by type. The database lags behind that block, so:
 *
 * **A row that the database does not have yet is in the cache, or else its load waits for the commit.**
 *
 * 1. Rows are evicted only while every change has been handed over to the main thread.
 * 2. The main thread begins a commit only after the one before has ended, and sends the next step only after that.
 *    During a step, the last hand-over is therefore the only one that may be uncommitted.
 * 3. A changed row is young, and is evicted by its table's second aging. A table that has aged twice since the last
 *    hand-over may have lost uncommitted rows, and so loads with `afterCommit`.
 */
export class EntityCache {
  readonly #schema: Schema;
  readonly #loader: RowLoader;
  readonly #tables = new Map<string, CachedTable>();

  constructor(schema: Schema, loader: RowLoader, { emptyTypes, checkImmutables }: EntityCacheOptions) {
    this.#schema = schema;
    this.#loader = loader;
    for (const [name, type] of schema.entities) {
      const shape = new EntityShape(type, schema);
      this.#tables.set(name, new CachedTable(shape, emptyTypes.includes(name), checkImmutables));
    }
  }

  get bytes(): number {
    return this.#tables.values().reduce((sum, table) => sum + table.bytes, 0);
  }

  table(type: string, operation: string): CachedTable {
    const table = this.#tables.get(type);
    if (table) return table;
    if (this.#schema.interfaces.has(type) || this.#schema.aggregations.has(type)) {
      const message = `Cannot ${operation} entity of type \`${type}\`. The type must be an @entity type`;
      throw new IndexingError(operation === "get" ? "unrecoverable" : "deterministic", message);
    }
    throw new IndexingError("unrecoverable", `unknown entity type \`${type}\`: the schema does not define it`);
  }

  /** Brings these ids into their tables, in one round trip. */
  load(wanted: [CachedTable, EntityId[]][]): void {
    const requests = wanted.map(([table, ids]) => ({ type: table.shape.type.name, ids, afterCommit: table.ages > 1 }));
    const found = this.#loader.load(requests);
    wanted.forEach(([table, ids], i) => table.fill(ids, found[i]!));
  }

  /** Brings the rows whose `field` holds `parent` into their table. */
  loadReferring(table: CachedTable, field: string, parent: EntityId): void {
    const rows = this.#loader.loadReferring(table.shape.type.name, field, parent, table.ages > 1);
    table.fillReferring(table.shape.position(field)!, parent, rows);
  }

  /** Notes that every change so far has been handed over for a commit, and evicts down to `maxBytes`. */
  handedOver(maxBytes: number): void {
    for (const table of this.#tables.values()) table.ages = 0;
    this.trim(maxBytes);
  }

  /** Evicts down to `maxBytes`. Nothing may have changed since `handedOver`. */
  trim(maxBytes: number): void {
    const tables = [...this.#tables.values()];
    // Event logs are written once and never read, and would push out what handlers do read.
    const unread = tables.filter(({ wasRead, shape: { type } }) => type.immutable && !type.skipDuplicates && !wasRead);
    for (const table of [...unread, ...unread]) table.age();
    // Small tables stay whole, which saves their misses a query.
    const large = tables.filter(({ bytes }) => bytes > maxBytes / (4 * tables.length));
    if (large.reduce((sum, table) => sum + table.youngBytes, 0) > maxBytes / 2) for (const table of large) table.age();
    if (this.bytes > maxBytes) for (const table of large) table.age();
  }
}
