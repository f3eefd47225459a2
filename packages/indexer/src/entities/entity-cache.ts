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
  loadReferring(type: string, field: string, parents: EntityId[], afterCommit: boolean): Row[];
  /** The first `limit` ids after `after`, in the database's order. */
  loadIds(type: string, after: EntityId | null, limit: number, afterCommit: boolean): EntityId[];
}

/** Ids to be loaded, by table. */
export type WantedRows = [CachedTable, EntityId[]][];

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
    return this.#tables.values().reduce((sum, table) => sum + table.bytes + table.storedIds.bytes, 0);
  }

  findTable(type: string): CachedTable | undefined {
    return this.#tables.get(type);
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
  load(wanted: WantedRows): void {
    if (wanted.length) this.fill(wanted, this.#loader.load(this.requestsFor(wanted)));
  }

  /** The first half of `load`, for a caller that does not wait. It must call `fill` before the next hand-over. */
  requestsFor(wanted: WantedRows): RowRequest[] {
    return wanted.map(([table, ids]) => ({ type: table.shape.type.name, ids, afterCommit: mayLackRows(table) }));
  }

  fill(wanted: WantedRows, found: Row[][]): void {
    wanted.forEach(([table, ids], i) => {
      const rows = found[i]!;
      table.fill(ids, rows);
      table.storedIds.missed(ids.length - rows.length, (after, limit) =>
        this.#loader.loadIds(table.shape.type.name, after, limit, mayLackRows(table)),
      );
    });
  }

  /** Brings the rows whose `field` holds one of `parents` into their table. */
  loadReferring(table: CachedTable, field: string, parents: EntityId[]): void {
    const rows = this.#loader.loadReferring(table.shape.type.name, field, parents, mayLackRows(table));
    table.fillReferring(table.shape.position(field)!, parents, rows);
  }

  /** Notes that every change so far has been handed over for a commit, and evicts down to `maxBytes`. */
  handedOver(maxBytes: number): void {
    const tables = [...this.#tables.values()];
    for (const table of tables) table.ages = 0;
    for (const table of tables.filter(({ isWriteOnly }) => isWriteOnly)) table.evictAll();
    const rowBytes = maxBytes - limitFilters(tables, maxBytes / 2);
    // Small tables stay whole, which saves their misses a query.
    const large = tables.filter(({ bytes }) => bytes > rowBytes / (4 * tables.length));
    if (large.reduce((sum, table) => sum + table.youngBytes, 0) > rowBytes / 2) for (const table of large) table.age();
    if (this.bytes > maxBytes) for (const table of large) table.age();
  }

  /** Frees everything. Nothing may have changed since `handedOver`. */
  clear(): void {
    for (const table of this.#tables.values()) {
      // A table that is still empty keeps knowing that.
      if (table.bytes || table.storedIds.bytes) table.storedIds.forget();
      table.evictAll();
    }
  }
}

/** Whether the database may lack rows that the table has evicted, until the commit in flight has ended. */
function mayLackRows(table: CachedTable): boolean {
  return table.ages > 1;
}

/** Drops the largest filters of stored ids until the others fit `maxBytes`, and gives the size of those. */
function limitFilters(tables: CachedTable[], maxBytes: number): number {
  let kept = 0;
  for (const filter of tables.map(({ storedIds }) => storedIds).sort((a, b) => a.bytes - b.bytes)) {
    if (kept + filter.bytes > maxBytes) filter.giveUp();
    kept += filter.bytes;
  }
  return kept;
}
