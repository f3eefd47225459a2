import { createHash } from "node:crypto";
import { type Cell, type EntityQuery, sortScalar } from "@sluice/store";
import type { Schema } from "@sluice/subgraph";
import { z } from "zod";
import { QueryError } from "../query-error.ts";
import { cellOf } from "./filter-value.ts";

/** Where a page ended. It names the block too, so that later pages read the same state as the first. */
export interface Cursor {
  block: number;
  /** The end of the block's hash, which reveals a reorg. */
  mark: string | null;
  /** Identifies the type and order that `keys` belong to. */
  order: string;
  /** Null for a member of a merged collection that has not yet given a row. */
  keys: Cell[] | null;
}

const FORMAT = 1;
const key = z.union([z.string(), z.int32(), z.boolean(), z.null()]);
const encoded = z.tuple([z.literal(FORMAT), z.int32(), z.string().nullable(), z.string(), z.array(key).nullable()]);

export const markOf = (hash: string): string => hash.slice(-12);

export function orderDigest({ type, interval, order }: EntityQuery): string {
  return createHash("sha256")
    .update(JSON.stringify([type.name, interval, order]))
    .digest("base64url")
    .slice(0, 8);
}

export function encodeCursor({ block, mark, order, keys }: Cursor): string {
  return Buffer.from(JSON.stringify([FORMAT, block, mark, order, keys])).toString("base64url");
}

export function badCursor(): QueryError {
  return new QueryError("`after` is not the `endCursor` of a page with this type and order");
}

export function checkCursor(cursor: Cursor, schema: Schema, query: EntityQuery): Cursor {
  if (cursor.order !== orderDigest(query) || (cursor.keys ?? query.order).length !== query.order.length)
    throw badCursor();
  // Its keys come from the client, like a filter's values.
  for (const [at, key] of query.order.entries()) {
    const value = cursor.keys?.[at] ?? null;
    if (value !== null) cellOf(String(value), sortScalar(schema, query.type, key));
  }
  return cursor;
}

export function decodeCursor(text: string): Cursor {
  try {
    const [, block, mark, order, keys] = encoded.parse(JSON.parse(Buffer.from(text, "base64url").toString()));
    return { block, mark, order, keys };
  } catch {
    throw badCursor();
  }
}
