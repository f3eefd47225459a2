import type { Field } from "../schema/schema.ts";
import { CellKind, cellStarts, kindAt } from "./cells.ts";
import type { PackedEntity } from "./packed-entity.ts";
import type { PackedRow } from "./packed-row.ts";

export type LayoutField = Pick<Field, "name" | "scalar" | "list" | "nullable">;

/** What it takes to copy one type's rows straight into and out of a mapping's memory. The first field is the id. */
export class RowLayout {
  readonly fields: LayoutField[];
  /** In the order of a row's cells. */
  readonly names: string[];
  /** The fields' positions in the order of their names, which is the order in which a mapping gets them. */
  readonly byName: number[];
  /** The kind of each field's cell, unless that is null or unset. */
  readonly kinds: CellKind[];

  constructor(fields: LayoutField[]) {
    this.fields = fields;
    this.names = fields.map(({ name }) => name);
    this.byName = [...fields.keys()].sort((a, b) => (fields[a]!.name < fields[b]!.name ? -1 : 1));
    this.kinds = fields.map(({ list, scalar }) => CellKind[list ? "List" : scalar]);
  }
}

/** An entity in the form of a row. It lacks the fields whose cells are unset. */
export interface RowEntity {
  layout: RowLayout;
  row: PackedRow;
  /** A mapping finds no entry for a null of a stored row. It does for a null that the current block has written. */
  withNulls: boolean;
}

/** The fields that a mapping finds in the entity, sorted by name. */
export function entityOfRow({ layout, row, withNulls }: RowEntity): PackedEntity {
  const starts = cellStarts(row);
  const present = layout.byName.filter((position) => {
    const kind = kindAt(row, starts[position]!);
    return kind !== CellKind.Unset && (withNulls || kind !== CellKind.Null);
  });
  return {
    names: present.map((position) => layout.names[position]!),
    starts: present.map((position) => starts[position]!),
    cells: row,
  };
}
