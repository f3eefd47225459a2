import type { RowSet } from "@sluice/store";
import { isInputType } from "graphql";
import type { SubgraphApi } from "../api/subgraph-api.ts";
import { QueryError } from "../query-error.ts";
import { coerceNamed } from "../request/coerce.ts";
import { inputFromJson } from "../request/input.ts";
import { planRows } from "./collection.ts";

/** Reads a `where` given as JSON, as in a variable, outside any request. A fault in it is a QueryError. */
export function planWhere({ entities, graphql }: SubgraphApi, typeName: string, where: unknown): RowSet {
  const type = entities.types.get(typeName);
  const filter = type && graphql.getType(entities.companion(type, "filter"));
  if (!type || !isInputType(filter)) throw new QueryError(`The subgraph has no type \`${typeName}\``);
  return planRows(entities, type, new Map([["where", coerceNamed("where", inputFromJson(where), filter)]]));
}
