import type { EntityData } from "@sluice/subgraph";

/** A data source's context as JSON: a list of [name, StoreValue], with each bigint as `{ "$": digits }`. */
export function contextToJson(context: EntityData): string {
  return JSON.stringify([...context], (_key, value) => (typeof value === "bigint" ? { $: value.toString() } : value));
}

export function contextFromJson(json: string): EntityData {
  return new Map(JSON.parse(json, (_key, value) => (typeof value?.$ === "string" ? BigInt(value.$) : value)));
}
