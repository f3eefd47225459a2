import { formatDecimal, IndexingError } from "@sluice/subgraph";
import type { EntityData, EntityId, EntityType, Field, Row, Schema, StoreValue, Value } from "@sluice/subgraph";

/** Values in the order of a Row. `undefined` is a field that was not set; null one that was set to Null. */
export type Patch = (Value | undefined)[];

const NULL: StoreValue = { kind: "Null", value: null };
const CANONICAL_BYTES = /^0x[0-9a-f]*$/;

/** Converts one type's entities between the form that mappings see and rows, checking them as graph-node does. */
export class EntityShape {
  readonly type: EntityType;
  readonly #positions: Map<string, number>;
  readonly #derived: Set<string>;
  readonly #blank: Patch;
  readonly #byName: number[];
  readonly #required: number[];
  readonly #enums: [position: number, values: Set<Value>][];

  constructor(type: EntityType, schema: Schema) {
    const { stored, fields } = type;
    const positions = [...stored.keys()];
    this.type = type;
    this.#positions = new Map(stored.map(({ name }, position) => [name, position]));
    this.#derived = new Set(fields.filter((field) => field.derivedFrom).map(({ name }) => name));
    this.#blank = stored.map(() => undefined);
    this.#byName = positions.toSorted((a, b) => (stored[a]!.name < stored[b]!.name ? -1 : 1));
    this.#required = positions.filter((position) => !stored[position]!.nullable);
    this.#enums = positions
      .filter((position) => stored[position]!.kind === "enum")
      .map((position) => [position, new Set<Value>([null, ...schema.enums.get(stored[position]!.typeName)!.values])]);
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
      const id = CANONICAL_BYTES.test(text) ? text : `0x${text.replace(/^(0x)+/, "").toLowerCase()}`;
      if (id.length % 2 === 0 && (id === text || CANONICAL_BYTES.test(id))) return id;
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

  /** Sorted by name. A stored row has no entry for a null; a write in the current block does. */
  toData(patch: Patch, withNulls: boolean): EntityData {
    const data: EntityData = new Map();
    for (const position of this.#byName) {
      const value = patch[position];
      const field = this.type.stored[position]!;
      if (value !== undefined && (withNulls || value !== null)) data.set(field.name, storeValue(field, value));
    }
    return data;
  }

  /** `data` must hold only fields of the type. */
  toPatch(id: EntityId, data: EntityData): Patch {
    const patch: Patch = this.#blank.slice();
    data.forEach((given, name) => {
      const position = this.#positions.get(name);
      if (position === undefined) throw this.#invalid(id, `field \`${name}\` is derived and cannot be set`);
      const field = this.type.stored[position]!;
      if (given.kind === "List" && field.list) patch[position] = this.#elements(id, field, given.value);
      else if (given.kind === "Null" || (given.kind === field.scalar && !field.list)) patch[position] = given.value;
      else {
        const what = `the value \`${display(given)}\` for field \`${name}\``;
        throw this.#invalid(id, `${what} must have type ${typeText(field)} but has type ${given.kind}`);
      }
    });
    return patch;
  }

  isComplete(patch: Patch): boolean {
    for (const position of this.#required) if (patch[position] === undefined) return false;
    return true;
  }

  missingField(id: EntityId, patch: Patch): IndexingError {
    const position = this.#required.find((required) => patch[required] == null)!;
    return this.#invalid(id, `missing value for non-nullable field \`${this.type.stored[position]!.name}\``);
  }

  /** What graph-node leaves to the database, and so meets only when the block is written. */
  checkRow(id: EntityId, row: Row): void {
    for (const position of this.#required) if (row[position] === null) throw this.missingField(id, row);
    for (const [position, allowed] of this.#enums) {
      const value = row[position]!;
      const stranger = (Array.isArray(value) ? value : [value]).find((item) => !allowed.has(item));
      if (stranger === undefined) continue;
      const { name, typeName } = this.type.stored[position]!;
      throw this.#invalid(id, `the value \`${String(stranger)}\` for field \`${name}\` is not in enum ${typeName}`);
    }
  }

  #elements(id: EntityId, field: Field, items: StoreValue[]): Value[] {
    return items.map((item, index) => {
      if (item.kind === "Null" || item.kind === field.scalar) return item.value;
      const what = `field \`${field.name}\` is of type ${typeText(field)}`;
      const list = display({ kind: "List", value: items });
      throw this.#invalid(id, `${what}, but the value \`${list}\` contains a ${item.kind} at index ${index}`);
    });
  }

  #invalid(id: EntityId, cause: string): IndexingError {
    return new IndexingError("unrecoverable", `Entity ${this.type.name}[${id}]: ${cause}`);
  }
}

function storeValue(field: Field, value: Value): StoreValue {
  if (value === null) return NULL;
  if (Array.isArray(value)) return { kind: "List", value: value.map((item) => storeValue(field, item)) };
  // A row's values have been checked against their fields.
  return { kind: field.scalar, value } as StoreValue;
}

function typeText({ typeName, list, nullable, elementsNullable }: Field): string {
  return (list ? `[${typeName}${elementsNullable ? "" : "!"}]` : typeName) + (nullable ? "" : "!");
}

export function display({ kind, value }: StoreValue): string {
  if (kind === "List") return `[${value.slice(0, 20).map(display).join(", ")}]`;
  return (kind === "BigDecimal" ? formatDecimal(value) : String(value)).slice(0, 200);
}
