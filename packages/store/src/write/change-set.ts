import { type EntityId, type EntityType, IndexingError, type PackedRow, type Schema } from "@sluice/subgraph";
import { idArrayText } from "../tables/array-text.ts";
import { BinaryRows } from "./binary-rows.ts";
import type { EncodedChanges, EncodedKeys, EncodedTable, EntityChange } from "../tables/deployment-writer.ts";
import { siblingTypesOf } from "../tables/sibling-types.ts";

const VERSIONING_COLUMNS = 3;

/** The changes of a batch of blocks. It does no I/O, so a mapping thread can fill it. */
export class ChangeSet {
  readonly #schema: Schema;
  readonly #tables = new Map<string, TableChanges>();

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  /** Changes must come in the order of their blocks. */
  add(change: EntityChange): void {
    let table = this.#tables.get(change.type);
    if (!table) {
      const type = this.#schema.entities.get(change.type);
      if (!type) throw new IndexingError("unrecoverable", `The schema has no entity type ${change.type}`);
      table = new TableChanges(type, siblingTypesOf(this.#schema, type).length > 0);
      this.#tables.set(change.type, table);
    }
    table.add(change);
  }

  /** About how much `encode` will give. */
  get bytes(): number {
    let bytes = 0;
    for (const table of this.#tables.values()) bytes += table.bytes;
    return bytes;
  }

  /** Ends the set. */
  encode(): EncodedChanges {
    const buffers: ArrayBuffer[] = [];
    return { tables: [...this.#tables.values()].map((table) => table.encode(buffers)), buffers };
  }
}

class TableChanges {
  readonly #type: EntityType;
  readonly #rows = new BinaryRows();
  /** Each mutable entity's last change. It is encoded once its end is known, so that no row is written twice. */
  readonly #last = new Map<string, EntityChange>();
  readonly #ended: EntityChange[] = [];
  readonly #written: Map<EntityId, EntityChange> | null;
  #current = 0;
  #heldBytes = 0;

  constructor(type: EntityType, hasSiblingTypes: boolean) {
    this.#type = type;
    this.#written = hasSiblingTypes ? new Map() : null;
  }

  get bytes(): number {
    return this.#rows.bytes + this.#heldBytes;
  }

  add(change: EntityChange): void {
    if (change.row && this.#written?.has(change.id) === false) this.#written.set(change.id, change);
    if (this.#type.immutable) {
      if (change.row) this.#write(change, change.row, change.sequence);
      return;
    }
    // No id holds U+0000, so the key of one region is never that of another.
    const key = change.region === 0 ? change.id : `${change.region}\0${change.id}`;
    const previous = this.#last.get(key);
    this.#last.set(key, change);
    this.#heldBytes += (change.row?.length ?? 0) - (previous?.row?.length ?? 0);
    if (!previous) {
      if (change.replaces) this.#ended.push(change);
    } else if (previous.row && previous.block < change.block) {
      this.#write(previous, previous.row, change.block);
    }
  }

  encode(buffers: ArrayBuffer[]): EncodedTable {
    for (const change of this.#last.values()) if (change.row) this.#write(change, change.row, null);
    this.#last.clear();
    this.#heldBytes = 0;
    const chunks = this.#rows.chunks().filter((chunk) => chunk.length > 0);
    return {
      type: this.#type.name,
      // BinaryRows allocates plain ArrayBuffers, never shared ones.
      chunks: chunks.map((chunk) => ({ buffer: buffers.push(chunk.buffer as ArrayBuffer) - 1, length: chunk.length })),
      current: this.#current,
      ended: this.#keys(this.#ended),
      written: this.#keys([...(this.#written?.values() ?? [])]),
    };
  }

  /** `second` is the sequence number of an immutable entity, or the block that ends a version. */
  #write(change: EntityChange, row: PackedRow, second: number | null): void {
    const rows = this.#rows;
    const fields = this.#type.stored;
    rows.startRow(VERSIONING_COLUMNS + fields.length);
    rows.int4(change.block);
    if (second === null) rows.null();
    else rows.int4(second);
    rows.int4(change.region);
    rows.fields(fields, row);
    if (second === null || this.#type.immutable) this.#current++;
  }

  #keys(changes: EntityChange[]): EncodedKeys | null {
    if (changes.length === 0) return null;
    const ids = changes.map((change) => change.id);
    return {
      ids: idArrayText(this.#type.idType, ids),
      regions: `{${changes.map((change) => change.region).join(",")}}`,
      blocks: `{${changes.map((change) => change.block).join(",")}}`,
    };
  }
}
