import type { EntityData } from "../values/value.ts";
import { packValue, unpackValue } from "./cell-values.ts";
import { CellWriter } from "./cell-writer.ts";
import type { Cells } from "./cells.ts";

/** An entity as a mapping sees it: its fields' names, and where the cell of each begins. */
export interface PackedEntity {
  names: string[];
  starts: number[];
  cells: Cells;
}

const writer = new CellWriter();

export function packEntity(data: EntityData): PackedEntity {
  const starts: number[] = [];
  writer.reset();
  for (const value of data.values()) {
    starts.push(writer.length);
    packValue(writer, value);
  }
  return { names: [...data.keys()], starts, cells: writer.take() };
}

/** Of two fields with one name, the later counts. */
export function unpackEntity({ names, starts, cells }: PackedEntity): EntityData {
  return new Map(names.map((name, index) => [name, unpackValue(cells, starts[index]!)]));
}
