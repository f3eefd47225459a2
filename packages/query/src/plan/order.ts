import type { QueryType, SortKey } from "@sluice/store";
import type { EntityApi } from "../api/entity-api.ts";
import { QUERY_LIMITS } from "../limits.ts";
import { limitError, QueryError } from "../query-error.ts";
import { type InputObject, listOf, textOf } from "../request/input.ts";

function sortKey(api: EntityApi, type: QueryType, name: string, descending: boolean): SortKey {
  const unsupported = (owner: QueryType, field: string): QueryError =>
    new QueryError(`Ordering by \`${field}\` is not supported for type \`${owner.name}\``);
  const own = type.fields.find((field) => field.name === name);
  if (own) {
    if (own.kind !== "scalar" || own.list) throw unsupported(type, name);
    return { kind: "field", field: name, descending };
  }
  const reference = type.fields.find((field) => field.kind === "reference" && name.startsWith(`${field.name}__`));
  if (!reference) throw unsupported(type, name);
  const child = api.type(reference.typeName);
  const childField = name.slice(reference.name.length + 2);
  if (child.fields.find((field) => field.name === childField)?.kind !== "scalar") throw unsupported(child, childField);
  return { kind: "child", field: reference.name, childField, descending };
}

/** `orderBy`, then `thenBy`, then the id in the direction of the first key. */
export function planOrder(api: EntityApi, type: QueryType, args: InputObject): SortKey[] {
  const orderBy = textOf(args.get("orderBy"));
  const keys = orderBy === null ? [] : [sortKey(api, type, orderBy, textOf(args.get("orderDirection")) === "desc")];
  for (const key of listOf(args.get("thenBy"))) {
    const name = key instanceof Map ? textOf(key.get("field")) : null;
    if (!(key instanceof Map) || name === null) throw new QueryError("Each key of `thenBy` needs a `field`");
    keys.push(sortKey(api, type, name, textOf(key.get("direction")) === "desc"));
  }
  if (keys.length > QUERY_LIMITS.sortKeys) {
    throw limitError(`query has more than the limit of \`${QUERY_LIMITS.sortKeys}\` sort keys`);
  }
  if (keys.length === 0 && type.kind === "aggregation")
    keys.push({ kind: "field", field: "timestamp", descending: true });
  const id = keys.findIndex((key) => key.kind === "field" && key.field === "id");
  if (id >= 0) return keys.slice(0, id + 1);
  return [...keys, { kind: "field", field: "id", descending: keys[0]?.descending ?? false }];
}
