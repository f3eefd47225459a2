import type { EntityId, IdType } from "@sluice/subgraph";

const ELEMENTS: Record<IdType, (id: EntityId) => string> = {
  String: (id) => `"${id.replace(/["\\]/g, "\\$&")}"`,
  Bytes: (id) => `\\\\x${id.slice(2)}`,
  Int8: (id) => id,
};

/** The text of a Postgres array of these ids. */
export function idArrayText(type: IdType, ids: EntityId[]): string {
  return `{${ids.map(ELEMENTS[type]).join(",")}}`;
}
