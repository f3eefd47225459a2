import type { EntityChange } from "@sluice/store";
import { CellKind, IndexingError, mergeRows, recastBlanks, type EntityId, type PackedRow } from "@sluice/subgraph";
import type { BlockWrites, Edit } from "./block-writes.ts";
import type { CachedTable } from "./cached-table.ts";

export interface Settlement {
  block: number;
  /** A file's region starts empty and is never read again, so the cache plays no part in it. */
  region: number;
  /** Brings these ids into the cache. */
  load(table: CachedTable, ids: EntityId[]): void;
  /** Whether a handler of this block has seen the stored row of an immutable entity. */
  wasSeen(table: CachedTable, id: EntityId): boolean;
}

export interface SettledWrite extends EntityChange {
  table: CachedTable;
  before: PackedRow | null | undefined;
}

/** Turns a block's writes into changes. It alters nothing, so a block that fails here leaves no trace. */
export function settleWrites(writes: BlockWrites, settlement: Settlement): SettledWrite[] {
  const { block, region } = settlement;
  const changes: SettledWrite[] = [];
  for (const [table, byId] of writes.tables) {
    const { type } = table.shape;
    if (region === 0 && table.writeNeedsRow) {
      const unknown: EntityId[] = [];
      for (const { id, stored } of byId.values())
        if (stored === undefined && table.peek(id) === undefined) unknown.push(id);
      if (unknown.length) settlement.load(table, unknown);
    }
    for (const { id, done, sequence, stored } of byId.values()) {
      // The commit finds an immutable entity that is written twice, so a write-only table is not asked.
      const before = region > 0 ? null : stored === undefined && !table.isWriteOnly ? table.peek(id) : stored;
      const row = resultOf(done!, before);
      if (row === (before ?? null)) continue;
      if (before && type.immutable) {
        const seen = settlement.wasSeen(table, id);
        if (type.skipDuplicates || (!row && !seen)) continue;
        const message = `${type.name}[${id}] is immutable and was written in an earlier block, so it cannot be`;
        throw new IndexingError(seen ? "unrecoverable" : "deterministic", `${message} ${row ? "changed" : "removed"}`);
      }
      if (row) table.shape.checkRow(id, row, done!.kind !== "remove" && done!.isFull);
      changes.push({ type: type.name, id, region, block, sequence, row, replaces: Boolean(before), table, before });
    }
  }
  return changes;
}

function resultOf(edit: Edit, before: PackedRow | null | undefined): PackedRow | null {
  if (edit.kind === "remove") return null;
  if (edit.isFull) return edit.patch;
  if (edit.kind === "update" && before) return mergeRows(edit.patch, before);
  return recastBlanks(edit.patch, CellKind.Unset, CellKind.Null);
}
