import type { PackedEntity } from "@sluice/subgraph";
import type { ExportedFunction } from "../engine/engine.ts";
import type { Heap } from "../heap/heap.ts";
import { RecentValues } from "../heap/recent-values.ts";
import { readEntity, writeEntity } from "./store-values.ts";
import {
  BUILTINS_OFF,
  BYTES_READ,
  BYTES_WRITTEN,
  CELLS_LENGTH,
  DECLINED,
  ENTITY_CELLS,
} from "../wasm/private-memory.ts";
import { ENTITY_NAMES, ENTITY_STARTS, MAX_CELLS_BYTES, MAX_FIELDS } from "../wasm/private-memory.ts";
import { MAX_NAMES_BYTES, NAMES_LENGTH } from "../wasm/private-memory.ts";

/** Entities with the same fields mostly get the same array of names, so that later steps can remember things by it. */
const nameLists = new RecentValues<string[]>(1024, 1024);
/** Null for names that the built-in function does not take. */
const encodedNames = new WeakMap<string[], Uint8Array | null>();

/** Copies entities out of and into a guest: through the built-in functions where they serve, else in the host. */
export class EntityCopier {
  readonly #heap: Heap;
  readonly #builtins: { read: ExportedFunction; write: ExportedFunction } | null;

  constructor(heap: Heap, builtins: { read: ExportedFunction; write: ExportedFunction } | null) {
    this.#heap = heap;
    this.#builtins = builtins;
  }

  read(pointer: number): PackedEntity {
    const heap = this.#heap;
    const count = this.#builtins && !heap.shared(BUILTINS_OFF) ? this.#builtins.read(pointer) : DECLINED;
    if (count === DECLINED) return readEntity(heap, pointer);
    heap.bytesRead += heap.shared(BYTES_READ);
    const starts = new Array<number>(count);
    for (let index = 0; index < count; index++) starts[index] = heap.shared(ENTITY_STARTS + 4 * index);
    const names = namesIn(heap);
    const cells = heap.privateBytes.toString("latin1", ENTITY_CELLS, ENTITY_CELLS + heap.shared(CELLS_LENGTH));
    return { names, starts, cells };
  }

  write(entity: PackedEntity): number {
    const pointer = this.#writeBuiltin(entity);
    return pointer === DECLINED ? writeEntity(this.#heap, entity) : pointer;
  }

  #writeBuiltin({ names, starts, cells }: PackedEntity): number {
    const heap = this.#heap;
    if (!this.#builtins || heap.shared(BUILTINS_OFF) || cells.length > MAX_CELLS_BYTES) return DECLINED;
    const encoded = encodeNames(names);
    if (!encoded) return DECLINED;
    heap.privateBytes.set(encoded, ENTITY_NAMES);
    heap.privateBytes.write(cells, ENTITY_CELLS, "latin1");
    for (let index = 0; index < names.length; index++) heap.share(ENTITY_STARTS + 4 * index, starts[index]!);
    const pointer = this.#builtins.write(names.length);
    if (pointer !== DECLINED) heap.bytesWritten += heap.shared(BYTES_WRITTEN);
    return pointer;
  }
}

function namesIn(heap: Heap): string[] {
  const length = heap.shared(NAMES_LENGTH);
  const known = nameLists.find(heap.privateView, ENTITY_NAMES, length);
  if (known) return known;
  const joined = heap.privateBytes.toString("latin1", ENTITY_NAMES, ENTITY_NAMES + length);
  return nameLists.remember(joined.split("\0").slice(0, -1));
}

function encodeNames(names: string[]): Uint8Array | null {
  let encoded = encodedNames.get(names);
  if (encoded === undefined) {
    const joined = names.map((name) => `${name}\0`).join("");
    const isPlain = names.length <= MAX_FIELDS && joined.length <= MAX_NAMES_BYTES;
    encoded = isPlain && names.every((name) => /^\w+$/.test(name)) ? Buffer.from(joined) : null;
    encodedNames.set(names, encoded);
  }
  return encoded;
}
