import { cellStarts, packRow, unpackValue, type EntityId, type PackedRow, type Row } from "@sluice/subgraph";
import type { EntityShape } from "./entity-shape.ts";
import { StoredIds } from "./stored-ids.ts";

/** The cached rows that refer to each parent through one field. */
interface ReferenceIndex {
  children: Map<EntityId, Set<EntityId>>;
  /** The parents whose stored children are all in the cache. */
  loaded: Set<EntityId>;
}

const ENTRY_BYTES = 120;

/**
 * One type's entities as of the last finished block, committed or not. Null records that there is none.
 * Rows age in two generations, so that a look-up need not reorder a list as an LRU cache does.
 */
export class CachedTable {
  readonly shape: EntityShape;
  /** Whether a handler has read this type. */
  wasRead = false;
  /** Whether a write has to know the stored row, to merge with it or to find a repeated immutable entity. */
  readonly writeNeedsRow: boolean;
  /** How often the table has aged since the last hand-over; see `EntityCache`. */
  ages = 0;
  readonly storedIds: StoredIds;
  /** Whether the table began empty and has lost no row to `age`, so that the cache holds all of it. */
  #complete: boolean;
  #young = new Map<EntityId, PackedRow | null>();
  #old = new Map<EntityId, PackedRow | null>();
  /** Young rows that were added while nobody read the table. They join `#young` at the first look-up. */
  #unlisted: { ids: EntityId[]; rows: PackedRow[] } = { ids: [], rows: [] };
  #youngBytes = 0;
  #oldBytes = 0;
  readonly #indexes = new Map<number, ReferenceIndex>();

  constructor(shape: EntityShape, empty: boolean, checkImmutables: boolean) {
    const { immutable, skipDuplicates, timeseries } = shape.type;
    this.shape = shape;
    this.writeNeedsRow = !immutable || skipDuplicates || (checkImmutables && !timeseries);
    this.storedIds = new StoredIds(empty);
    this.#complete = empty;
  }

  /** Event logs are written once and never read, so their rows are not worth keeping. */
  get isWriteOnly(): boolean {
    return !this.wasRead && !this.writeNeedsRow;
  }

  /** The size of the rows, without the filter of stored ids. */
  get bytes(): number {
    return this.#youngBytes + this.#oldBytes;
  }

  get youngBytes(): number {
    return this.#youngBytes;
  }

  /** Undefined means that only the database knows. */
  peek(id: EntityId): PackedRow | null | undefined {
    if (this.#unlisted.ids.length) this.#list();
    const young = this.#young.get(id);
    if (young !== undefined) return young;
    const old = this.#old.size ? this.#old.get(id) : undefined;
    if (old === undefined) return this.#complete || this.storedIds.lacks(id) ? null : undefined;
    const bytes = weigh(id, old);
    this.#old.delete(id);
    this.#young.set(id, old);
    this.#oldBytes -= bytes;
    this.#youngBytes += bytes;
    return old;
  }

  /** `before` is what `peek` gives for this id. A table that is write-only need not have been asked. */
  put(id: EntityId, row: PackedRow | null, before: PackedRow | null | undefined): void {
    if (row && this.isWriteOnly && !this.#indexes.size) {
      this.#unlisted.ids.push(id);
      this.#unlisted.rows.push(row);
      this.#youngBytes += weigh(id, row);
      return;
    }
    this.#young.set(id, row);
    this.#youngBytes += weigh(id, row) - (before ? weigh(id, before) : 0);
    for (const [position, index] of this.#indexes) {
      for (const parent of parentsOf(before, position)) index.children.get(parent)?.delete(id);
      link(index, position, id, row);
    }
  }

  /** Takes the database's answer for these ids. What the cache already knows is newer. */
  fill(ids: EntityId[], rows: Row[]): void {
    for (const row of rows) {
      const id = String(row[0]);
      if (this.peek(id) === undefined) this.put(id, packRow(this.shape.type.stored, row), undefined);
    }
    for (const id of ids) if (this.peek(id) === undefined) this.put(id, null, undefined);
  }

  /** The ids of the rows whose field at `position` holds `parent`, or undefined until `fillReferring`. */
  referring(position: number, parent: EntityId): Iterable<EntityId> | undefined {
    const { children, loaded } = this.#index(position);
    return this.#complete || loaded.has(parent) ? (children.get(parent) ?? []) : undefined;
  }

  fillReferring(position: number, parents: EntityId[], rows: Row[]): void {
    for (const parent of parents) {
      this.#index(position).loaded.add(parent);
      this.#youngBytes += weigh(parent, null);
    }
    this.fill([], rows);
  }

  /** Drops every row. */
  evictAll(): void {
    if (this.isWriteOnly && this.bytes) {
      this.#complete = false;
      this.storedIds.forget();
      this.#unlisted = { ids: [], rows: [] };
    }
    this.age();
    this.age();
  }

  /** Drops the rows that were not used since the last call. */
  age(): void {
    this.#list();
    if (this.#old.size) {
      this.#complete = false;
      if (this.isWriteOnly) this.storedIds.forget();
      else this.storedIds.evicted(this.#old);
    }
    this.ages++;
    this.#indexes.clear();
    [this.#old, this.#oldBytes] = [this.#young, this.#youngBytes];
    [this.#young, this.#youngBytes] = [new Map(), 0];
  }

  #list(): void {
    const { ids, rows } = this.#unlisted;
    for (let index = 0; index < ids.length; index++) this.#young.set(ids[index]!, rows[index]!);
    this.#unlisted = { ids: [], rows: [] };
  }

  #index(position: number): ReferenceIndex {
    let index = this.#indexes.get(position);
    if (!index) {
      this.#list();
      index = { children: new Map(), loaded: new Set() };
      this.#indexes.set(position, index);
      for (const rows of [this.#old, this.#young]) for (const [id, row] of rows) link(index, position, id, row);
    }
    return index;
  }
}

export function parentsOf(row: PackedRow | null | undefined, position: number): EntityId[] {
  if (!row) return [];
  const field = unpackValue(row, cellStarts(row)[position]!);
  return (field.kind === "List" ? field.value : [field]).flatMap(({ value }) => (value === null ? [] : String(value)));
}

function link({ children }: ReferenceIndex, position: number, id: EntityId, row: PackedRow | null): void {
  for (const parent of parentsOf(row, position)) {
    if (!children.get(parent)?.add(id)) children.set(parent, new Set([id]));
  }
}

function weigh(id: EntityId, row: PackedRow | null): number {
  return ENTRY_BYTES + id.length + (row?.length ?? 0);
}
