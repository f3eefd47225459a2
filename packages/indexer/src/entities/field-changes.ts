import { isDeepStrictEqual } from "node:util";
import { plainValue, type EntityData, type PlainValue } from "@sluice/subgraph";

export interface FieldChange {
  field: string;
  before: PlainValue;
  after: PlainValue;
}

/** The fields but `id` that differ between two states of an entity. An absent entity or field counts as null. */
export function fieldChanges(before: EntityData | null, after: EntityData | null): FieldChange[] {
  const names = new Set([...(before?.keys() ?? []), ...(after?.keys() ?? [])]);
  return [...names].sort().flatMap((field) => {
    const [old, now] = [before?.get(field)?.value ?? null, after?.get(field)?.value ?? null];
    if (field === "id" || isDeepStrictEqual(old, now)) return [];
    return [{ field, before: plainValue(before?.get(field) ?? null), after: plainValue(after?.get(field) ?? null) }];
  });
}
