import type { EntityType, Schema } from "@sluice/subgraph";

/** The other types that share an interface with `type`. None of them may hold an id that it holds. */
export function siblingTypesOf(schema: Schema, type: EntityType): string[] {
  const implementers = type.interfaces.flatMap((name) => schema.interfaces.get(name)?.implementers ?? []);
  return [...new Set(implementers)].filter((name) => name !== type.name && schema.entities.has(name));
}
