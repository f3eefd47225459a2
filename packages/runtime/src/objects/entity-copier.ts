import { entityOfRow, type RowEntity, type RowLayout } from "@sluice/subgraph";
import type { ExportedFunction } from "../engine/engine.ts";
import type { Heap } from "../heap/heap.ts";
import type { SavedRow } from "../mapping-host.ts";
import { BUILTINS_OFF, BYTES_READ, BYTES_WRITTEN, CELLS_LENGTH, DECLINED } from "../wasm/private-memory.ts";
import { LAYOUT, MAX_CELLS_BYTES, ROW_CELLS } from "../wasm/private-memory.ts";
import { ROW_HAS_BLANKS, ROW_LACKS_KEY, ROW_LACKS_REQUIRED } from "../wasm/private-memory.ts";
import { encodeLayout } from "./encode-layout.ts";
import { writeEntity } from "./store-values.ts";

const encodedLayouts = new WeakMap<RowLayout, Uint8Array | null>();

/** Copies rows out of and into a guest through the built-in functions, so that the host touches no single field. */
export class EntityCopier {
  readonly #heap: Heap;
  readonly #builtins: { read: ExportedFunction; write: ExportedFunction } | null;
  /** The layout that is in the private memory. */
  #placed: Uint8Array | null = null;

  constructor(heap: Heap, builtins: { read: ExportedFunction; write: ExportedFunction } | null) {
    this.#heap = heap;
    this.#builtins = builtins;
  }

  /**
   * Reads the entity at `pointer`, which is being saved under the string at `key`. Null leaves it to `readEntity`:
   * it has a field that the layout lacks, a field twice, a value of another type, or something unusual.
   */
  read(layout: RowLayout, pointer: number, key: number): SavedRow | null {
    const heap = this.#heap;
    const facts = this.#place(layout) ? this.#builtins!.read(pointer, key) : DECLINED;
    if (facts === DECLINED) return null;
    heap.bytesRead += heap.shared(BYTES_READ);
    return {
      layout,
      row: heap.privateBytes.toString("latin1", ROW_CELLS, ROW_CELLS + heap.shared(CELLS_LENGTH)),
      withNulls: true,
      holdsKey: !(facts & ROW_LACKS_KEY),
      isComplete: !(facts & ROW_LACKS_REQUIRED),
      isFull: !(facts & ROW_HAS_BLANKS),
    };
  }

  write(entity: RowEntity): number {
    const pointer = this.#writeBuiltin(entity);
    return pointer === DECLINED ? writeEntity(this.#heap, entityOfRow(entity)) : pointer;
  }

  #writeBuiltin({ layout, row, withNulls }: RowEntity): number {
    const heap = this.#heap;
    if (row.length > MAX_CELLS_BYTES || !this.#place(layout)) return DECLINED;
    heap.privateBytes.write(row, ROW_CELLS, "latin1");
    const pointer = this.#builtins!.write(Number(withNulls));
    if (pointer !== DECLINED) heap.bytesWritten += heap.shared(BYTES_WRITTEN);
    return pointer;
  }

  /** Puts the layout in the private memory. False if the built-in functions cannot serve. */
  #place(layout: RowLayout): boolean {
    if (!this.#builtins || this.#heap.shared(BUILTINS_OFF)) return false;
    let encoded = encodedLayouts.get(layout);
    if (encoded === undefined) {
      encoded = encodeLayout(layout);
      encodedLayouts.set(layout, encoded);
    }
    if (!encoded) return false;
    if (encoded !== this.#placed) this.#heap.privateBytes.set(encoded, LAYOUT);
    this.#placed = encoded;
    return true;
  }
}
