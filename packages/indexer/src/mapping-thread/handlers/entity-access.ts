import type { SavedRow } from "@sluice/runtime";
import { entityOfRow, IndexingError, isAtLeast, packEntity, unpackEntity } from "@sluice/subgraph";
import type {
  BlockHeader,
  EntityData,
  EntityId,
  EntityType,
  PackedEntity,
  RowEntity,
  RowLayout,
} from "@sluice/subgraph";
import { needsStoredRow, overlay, type BlockWrites } from "../../entities/block-writes.ts";
import { parentsOf, type CachedTable } from "../../entities/cached-table.ts";
import type { EntityCache } from "../../entities/entity-cache.ts";
import { display, type EntityShape, type Patch } from "../../entities/entity-shape.ts";
import type { EventLog } from "../../proof/event-log.ts";
import type { SourceInstance } from "../../triggers/invocation.ts";
import type { Reader } from "./reader.ts";

/** What the handlers of one block share. */
export interface BlockState {
  header: BlockHeader;
  reader: Reader;
  writes: BlockWrites;
  /** Null in a dry run and for files. */
  proof: EventLog | null;
  /** How many ids have been generated; null for files, which may generate none. */
  autoIds: { count: number } | null;
}

/** The `store` functions of one handler. A read looks at the block's writes, and then at the cached table. */
export class EntityAccess {
  protected readonly block: BlockState;
  protected readonly source: SourceInstance;
  readonly #cache: EntityCache;

  constructor(cache: EntityCache, block: BlockState, source: SourceInstance) {
    this.#cache = cache;
    this.block = block;
    this.source = source;
  }

  get(type: string, id: string): RowEntity | null {
    const table = this.#table(type, "get");
    return this.#current(table, table.shape.parseId(id));
  }

  getInBlock(type: string, id: string): RowEntity | null {
    const table = this.#table(type, "get");
    const write = this.block.writes.find(table, table.shape.parseId(id));
    const patch = write && overlay(write, null);
    return patch ? { layout: table.shape.layout, row: patch, withNulls: true } : null;
  }

  loadRelated(type: string, id: string, field: string): RowEntity[] {
    const { reader, writes } = this.block;
    const { shape } = this.#table(type, "get");
    const parent = shape.parseId(id);
    const derived = shape.type.fields.find(({ name }) => name === field);
    if (!derived?.derivedFrom) {
      throw new IndexingError("unrecoverable", `Entity ${type}[${id}]: field \`${field}\` is not derived`);
    }
    const table = this.#cache.table(derived.typeName, "get");
    const position = table.shape.position(derived.derivedFrom);
    if (position === undefined) return [];

    const ids = new Set(reader.referring(table, derived.derivedFrom, parent));
    for (const write of writes.tables.get(table)?.values() ?? []) {
      const patch = overlay(write, ids.has(write.id) ? reader.row(table, write.id) : null);
      if (parentsOf(patch, position).includes(parent)) ids.add(write.id);
      else ids.delete(write.id);
    }
    return [...ids].sort(ID_ORDERS[table.shape.type.idType]).flatMap((child) => this.#current(table, child) ?? []);
  }

  layoutOf(type: string): RowLayout | null {
    return this.#cache.findTable(type)?.shape.layout ?? null;
  }

  set(type: string, key: string, saved: PackedEntity | SavedRow): void {
    const { proof } = this.block;
    const table = this.#table(type, "set");
    const { shape } = table;
    const generated = key === "auto" || shape.type.timeseries;
    if ("row" in saved && saved.holdsKey && !generated) {
      proof?.set(type, key, shape.layout.names, saved.row);
      return this.#update(table, key, saved.row, saved);
    }
    const id = generated ? this.#generateId(shape.type) : shape.parseId(key);
    let entity = "row" in saved ? entityOfRow(saved) : saved;
    let patch = generated ? null : shape.toPatch(id, entity);
    if (!patch) {
      entity = packEntity(this.#tidy(shape, id, generated, unpackEntity(entity)));
      patch = shape.toPatch(id, entity);
      if (!patch) throw shape.mismatch(id, entity);
    }
    proof?.set(type, id, shape.layout.names, patch);
    this.#update(table, id, patch, { isComplete: shape.isComplete(patch), isFull: false });
  }

  remove(type: string, key: string): void {
    const { reader, writes, proof } = this.block;
    proof?.remove(type, key);
    const table = this.#table(type, "remove");
    const id = table.shape.parseId(key);
    reader.willWrite(writes.add(table, id, { kind: "remove" }));
  }

  #update(table: CachedTable, id: EntityId, patch: Patch, facts: Pick<SavedRow, "isComplete" | "isFull">): void {
    const { reader, writes } = this.block;
    const write = writes.add(table, id, { kind: "update", patch, isFull: facts.isFull });
    if (facts.isComplete) return reader.willWrite(write);
    const merged = overlay(write, needsStoredRow(write) ? reader.row(table, id) : null)!;
    if (!table.shape.isComplete(merged)) throw table.shape.missingField(id, merged);
  }

  #current(table: CachedTable, id: EntityId): RowEntity | null {
    const write = this.block.writes.find(table, id);
    const stored = needsStoredRow(write) ? this.block.reader.row(table, id) : null;
    const entity = write ? overlay(write, stored) : stored;
    return entity ? { layout: table.shape.layout, row: entity, withNulls: write !== undefined } : null;
  }

  #table(type: string, operation: string): CachedTable {
    const table = this.#cache.table(type, operation);
    const { name, mapping } = this.source.definition;
    if (this.block.autoIds || mapping.entities.includes(type)) return table;
    const hint = `Hint: Add \`${type}\` to the 'entities' list, which currently is: \`${mapping.entities.join(", ")}\`.`;
    const message = `entity type \`${type}\` is not on the 'entities' list for data source \`${name}\`. ${hint}`;
    throw new IndexingError("deterministic", message);
  }

  /** Gives an entity its id and, in a timeseries, its time, and takes away the fields that the schema lacks. */
  #tidy(shape: EntityShape, id: EntityId, generated: boolean, data: EntityData): EntityData {
    const { name: type, idType, timeseries } = shape.type;
    const given = data.get("id");
    if (generated || !given) data.set("id", shape.idValue(id));
    else if (given.kind !== idType) {
      const message = `Attribute \`${type}.id\` has wrong type: expected ${idType} but got ${given.kind}`;
      throw new IndexingError("unrecoverable", message);
    } else if (String(given.value) !== id) {
      const message = `Value of ${type} attribute 'id' conflicts with ID passed to \`store.set()\``;
      throw new IndexingError("unrecoverable", `${message}: ${display(given)} != ${id}`);
    }
    if (timeseries) data.set("timestamp", { kind: "Timestamp", value: BigInt(this.block.header.time) });
    if (!data.keys().every((name) => shape.hasField(name))) this.#dropUnknownFields(shape, data);
    return data;
  }

  #generateId({ name, idType }: EntityType): EntityId {
    const { autoIds, header } = this.block;
    if (!autoIds)
      throw new IndexingError("unrecoverable", "Autogenerated IDs are only supported for onchain data sources");
    if (idType === "String")
      throw new IndexingError("unrecoverable", `${name} has String ids, which cannot be generated`);
    const id = (BigInt(header.number) << 32n) + BigInt(autoIds.count++);
    return idType === "Int8" ? String(id) : `0x${id.toString(16).padStart(16, "0")}`;
  }

  #dropUnknownFields(shape: EntityShape, data: EntityData): void {
    const unknown = [...data.keys()].filter((name) => !shape.hasField(name)).sort();
    if (isAtLeast(this.source.definition.mapping.apiVersion, "0.0.8")) {
      const what = `undefined fields [${unknown.join(", ")}] for the entity type \`${shape.type.name}\``;
      throw new IndexingError(
        "deterministic",
        `Attempted to set ${what}. Make sure those fields are defined in the schema.`,
      );
    }
    for (const name of unknown) data.delete(name);
  }
}

const ID_ORDERS: Record<EntityType["idType"], (a: EntityId, b: EntityId) => number> = {
  String: (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)),
  Bytes: (a, b) => (a < b ? -1 : 1),
  Int8: (a, b) => (BigInt(a) < BigInt(b) ? -1 : 1),
};
