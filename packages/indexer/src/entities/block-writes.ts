import { CellKind, IndexingError, mergeRows, recastBlanks, type EntityId, type PackedRow } from "@sluice/subgraph";
import type { CachedTable } from "./cached-table.ts";
import type { Patch } from "./entity-shape.ts";

/** `overwrite` is a removal followed by a write, which brings no old field back. */
export type Edit = Save | { kind: "remove" };

interface Save {
  kind: "update" | "overwrite";
  patch: Patch;
  /** True only if no cell is null or unset. Such a patch is the whole row, and merging need not look into it. */
  isFull: boolean;
}

export interface Write {
  table: CachedTable;
  id: EntityId;
  /** What finished handlers did. */
  done: Edit | undefined;
  /** What the running handler did. */
  open: Edit | undefined;
  sequence: number;
  /** The cache's row, once it has been looked up. No handler of the block can change it. */
  stored: PackedRow | null | undefined;
}

const MAX_ENTITIES_PER_BLOCK = 2_000_000;

/** What the handlers of one block have written, in two layers, so that a failed handler leaves nothing. */
export class BlockWrites {
  readonly tables = new Map<CachedTable, Map<EntityId, Write>>();
  #touched: Write[] = [];
  #sequence = 0;
  #size = 0;

  find(table: CachedTable, id: EntityId): Write | undefined {
    return this.tables.get(table)?.get(id);
  }

  add(table: CachedTable, id: EntityId, edit: Edit): Write {
    let writes = this.tables.get(table);
    if (!writes) {
      writes = new Map();
      this.tables.set(table, writes);
    }
    let write = writes.get(id);
    if (!write) {
      if (++this.#size > MAX_ENTITIES_PER_BLOCK) {
        throw new IndexingError("unrecoverable", `one block may write at most ${MAX_ENTITIES_PER_BLOCK} entities`);
      }
      write = { table, id, done: undefined, open: undefined, sequence: 0, stored: undefined };
      writes.set(id, write);
    }
    if (!write.open) this.#touched.push(write);
    write.open = followedBy(write.open, edit);
    return write;
  }

  /** The running handler's writes, in the order in which it began them. */
  get open(): readonly Write[] {
    return this.#touched;
  }

  endHandler(keep: boolean): void {
    for (const write of this.#touched) {
      if (keep) {
        write.done = followedBy(write.done, write.open!);
        write.sequence = this.#sequence++;
      } else if (!write.done) {
        this.tables.get(write.table)!.delete(write.id);
        this.#size--;
      }
      write.open = undefined;
    }
    this.#touched = [];
  }
}

function followedBy(first: Edit | undefined, next: Edit): Edit {
  if (!first || next.kind !== "update") return next;
  if (first.kind === "remove") return { ...next, kind: "overwrite" };
  if (next.isFull && first.kind === "update") return next;
  return { kind: first.kind, patch: mergeRows(next.patch, first.patch), isFull: next.isFull };
}

/** Whether reading the entity needs its stored row, because no edit has removed or overwritten it. */
export function needsStoredRow(write: Write | undefined): boolean {
  return !write || ((write.done?.kind ?? "update") === "update" && (write.open?.kind ?? "update") === "update");
}

/**
 * The entity as a handler sees it. Nulls stay in a new entity, and clear a field of an old one (graph-node:
 * `merge_remove_null_fields` in graph/src/data/store/mod.rs).
 */
export function overlay({ done, open }: Write, stored: PackedRow | null): Patch | null {
  const last = open ?? done;
  if (last && last.kind !== "remove" && last.isFull) return last.patch;
  return apply(open, apply(done, stored && recastBlanks(stored, CellKind.Null, CellKind.Unset)));
}

function apply(edit: Edit | undefined, entity: Patch | null): Patch | null {
  if (!edit) return entity;
  if (edit.kind === "remove") return null;
  if (edit.kind === "overwrite" || !entity) return edit.patch;
  return mergeRows(edit.patch, entity, CellKind.Unset);
}
