import { CELL_HEADER, CellKind, cellEnd, cellStarts, gatherRow, kindAt } from "@sluice/subgraph";
import { entityOfRow, packRow, unpackEntity } from "@sluice/subgraph";
import { formatDecimal, IndexingError, isHex, RowLayout, typeText, unpackValue } from "@sluice/subgraph";
import type { Cells, EntityId, EntityType, Field, PackedEntity, PackedRow, Schema } from "@sluice/subgraph";
import type { EntityData, Row, StoreValue } from "@sluice/subgraph";

/** A row in which fields may be unset. */
export type Patch = PackedRow;

const UNSET = -1;

/**
 * Converts one type's entities between the form that mappings see and rows, with graph-node's checks
 * (`Entity::validate` in graph/src/data/store/mod.rs).
 */
export class EntityShape {
  readonly type: EntityType;
  readonly layout: RowLayout;
  readonly #positions: Map<string, number>;
  readonly #derived: Set<string>;
  /** Where each field's cell starts, during one conversion. */
  readonly #starts: number[];
  readonly #enums: [position: number, values: Set<unknown>][];

  constructor(type: EntityType, schema: Schema) {
    const { stored, fields } = type;
    const positions = [...stored.keys()];
    this.type = type;
    this.layout = new RowLayout(stored);
    this.#positions = new Map(stored.map(({ name }, position) => [name, position]));
    this.#derived = new Set(fields.filter((field) => field.derivedFrom).map(({ name }) => name));
    this.#starts = stored.map(() => UNSET);
    this.#enums = positions
      .filter((position) => stored[position]!.kind === "enum")
      .map((position) => [position, new Set([null, ...schema.enums.get(stored[position]!.typeName)!.values])]);
  }

  position(field: string): number | undefined {
    return this.#positions.get(field);
  }

  hasField(name: string): boolean {
    return this.#positions.has(name) || this.#derived.has(name);
  }

  parseId(text: string): EntityId {
    const { idType, name } = this.type;
    if (idType === "String") return text;
    if (idType === "Bytes") {
      const id = isHex(text) ? text : `0x${text.replace(/^(0x)+/, "").toLowerCase()}`;
      if (id.length % 2 === 0 && (id === text || isHex(id))) return id;
    } else if (/^[+-]?\d{1,64}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) {
      return String(BigInt(text));
    }
    throw new IndexingError("unrecoverable", `can not convert \`${text}\` to Id::${idType}, as ${name} needs`);
  }

  idValue(id: EntityId): StoreValue {
    const kind = this.type.idType;
    // A canonical id is a value of its type.
    return { kind, value: kind === "Int8" ? BigInt(id) : id } as StoreValue;
  }

  /** The fields of a stored row as a mapping would find them. */
  toData(stored: Row): EntityData {
    return unpackEntity(entityOfRow({ layout: this.layout, row: packRow(this.type.stored, stored), withNulls: false }));
  }

  /** The patch of an entity that has this id and only stored fields, each once and of its type. Otherwise null. */
  toPatch(id: EntityId, { names, starts, cells }: PackedEntity): Patch | null {
    const positions = this.#positionsOf(names);
    if (!positions) return null;
    const placed = this.#starts;
    for (let position = 0; position < placed.length; position++) placed[position] = UNSET;
    for (let index = 0; index < positions.length; index++) {
      if (!this.#fits(positions[index]!, cells, starts[index]!)) return null;
      placed[positions[index]!] = starts[index]!;
    }
    return placed[0] !== UNSET && holdsId(cells, placed[0]!, id) ? gatherRow(cells, placed) : null;
  }

  /** Why `toPatch` refuses an entity whose id and names are in order. */
  mismatch(id: EntityId, { names, starts, cells }: PackedEntity): IndexingError {
    const index = names.findIndex(
      (name, i) => this.#derived.has(name) || !this.#fits(this.#positions.get(name)!, cells, starts[i]!),
    );
    const name = names[index]!;
    if (this.#derived.has(name)) return this.#invalid(id, `field \`${name}\` is derived and cannot be set`);
    const field = this.type.stored[this.#positions.get(name)!]!;
    const given = unpackValue(cells, starts[index]!);
    if (given.kind !== "List" || !field.list) {
      const what = `the value \`${display(given)}\` for field \`${name}\``;
      return this.#invalid(id, `${what} must have type ${typeText(field)} but has type ${given.kind}`);
    }
    const place = given.value.findIndex(({ kind }) => kind !== "Null" && kind !== field.scalar);
    const what = `field \`${name}\` is of type ${typeText(field)}, but the value \`${display(given)}\``;
    return this.#invalid(id, `${what} contains a ${given.value[place]!.kind} at index ${place}`);
  }

  isComplete(patch: Patch): boolean {
    return !this.#lacking(patch, CellKind.Unset);
  }

  missingField(id: EntityId, patch: Patch): IndexingError {
    const { name } = this.#lacking(patch, CellKind.Null)!;
    return this.#invalid(id, `missing value for non-nullable field \`${name}\``);
  }

  /** The checks that graph-node leaves to Postgres (store/postgres/src/relational), and so makes only as a block ends. */
  checkRow(id: EntityId, row: PackedRow, isFull = false): void {
    if (!isFull && this.#lacking(row, CellKind.Null)) throw this.missingField(id, row);
    for (const [position, allowed] of this.#enums) {
      const given = unpackValue(row, cellStarts(row)[position]!);
      const unknown = (given.kind === "List" ? given.value : [given]).find(({ value }) => !allowed.has(value));
      if (!unknown) continue;
      const { name, typeName } = this.type.stored[position]!;
      throw this.#invalid(id, `the value \`${display(unknown)}\` for field \`${name}\` is not in enum ${typeName}`);
    }
  }

  /** Null unless the names are those of different stored fields. */
  #positionsOf(names: string[]): number[] | null {
    const positions = names.map((name) => this.#positions.get(name) ?? UNSET);
    return positions.includes(UNSET) || new Set(positions).size < names.length ? null : positions;
  }

  /** The first required field that is unset, or `blank`. */
  #lacking(patch: Patch, blank: CellKind): Field | undefined {
    const { stored } = this.type;
    for (let position = 0, at = 0; at < patch.length; position++, at = cellEnd(patch, at)) {
      const kind = kindAt(patch, at);
      if ((kind === blank || kind === CellKind.Unset) && !stored[position]!.nullable) return stored[position];
    }
    return undefined;
  }

  #fits(position: number, cells: Cells, at: number): boolean {
    const kind = kindAt(cells, at);
    if (kind !== this.layout.kinds[position]) return kind === CellKind.Null;
    if (kind !== CellKind.List) return true;
    const element = CellKind[this.type.stored[position]!.scalar];
    for (let item = at + CELL_HEADER, end = cellEnd(cells, at); item < end; item = cellEnd(cells, item)) {
      if (kindAt(cells, item) !== element && kindAt(cells, item) !== CellKind.Null) return false;
    }
    return true;
  }

  #invalid(id: EntityId, cause: string): IndexingError {
    return new IndexingError("unrecoverable", `Entity ${this.type.name}[${id}]: ${cause}`);
  }
}

function holdsId(cells: Cells, at: number, id: EntityId): boolean {
  const { value } = unpackValue(cells, at);
  return value !== null && String(value) === id;
}

export function display({ kind, value }: StoreValue): string {
  if (kind === "List") return `[${value.slice(0, 20).map(display).join(", ")}]`;
  return (kind === "BigDecimal" ? formatDecimal(value) : String(value)).slice(0, 200);
}
