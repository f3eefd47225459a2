import { createHash } from "node:crypto";
import type { AggregationType, EntityType, Field, Interval, ScalarName, Schema } from "@sluice/subgraph";

/**
 * The columns that tables have besides their fields. No GraphQL name holds a `$`, so none can clash.
 * A version is visible for blocks [from, to); `to` is null while it is current. Immutable tables lack `to`.
 */
export const BLOCK_FROM = '"from$"';
export const BLOCK_TO = '"to$"';
/** The causality region, in the tables that file data sources write. Chain entities are in region 0. */
export const REGION = '"region$"';
/** The order of writes within a block, in the immutable tables of a subgraph that may be another's source. */
export const SEQUENCE = '"seq$"';

/** Enums are text, checked before they are written. Text columns carry `COLLATE "C"`. */
export const SQL_TYPES: Record<ScalarName, string> = {
  String: "text",
  Bytes: "bytea",
  Boolean: "boolean",
  Int: "int4",
  Int8: "int8",
  BigInt: "numeric",
  BigDecimal: "numeric",
  Timestamp: "timestamptz",
};

export interface Column {
  field: Field;
  /** Quoted. */
  sql: string;
  /** The SQL type, with `[]` for lists. */
  type: string;
}

export interface Table {
  type: EntityType | AggregationType;
  interval: Interval | null;
  /** Unquoted and without the namespace. */
  name: string;
  /** Quoted and qualified. */
  sql: string;
  immutable: boolean;
  /** In the order of a Row. */
  columns: Column[];
}

/** Where a deployment's entities are: one Postgres schema, with a table for each type and roll-up interval. */
export interface Layout {
  namespace: string;
  schema: Schema;
  /** By `tableKey`. */
  tables: Map<string, Table>;
}

const MAX_IDENTIFIER_LENGTH = 63;

/** Postgres cuts longer names silently, which could make two of them one. */
export function identifier(name: string): string {
  if (name.length <= MAX_IDENTIFIER_LENGTH) return name;
  return `${name.slice(0, MAX_IDENTIFIER_LENGTH - 9)}$${createHash("sha256").update(name).digest("hex").slice(0, 8)}`;
}

export function quote(name: string): string {
  return `"${identifier(name).replaceAll('"', '""')}"`;
}

export function tableKey(type: string, interval: Interval | null = null): string {
  return interval ? `${type}$${interval}` : type;
}

/** The quoted tsvector column behind a `@fulltext` field. */
export function fulltextColumn(name: string): string {
  return quote(`${name}$text`);
}

export function layoutOf(namespace: string, schema: Schema): Layout {
  const tables = new Map<string, Table>();
  const add = (type: Table["type"], interval: Interval | null): void => {
    const key = tableKey(type.name, interval);
    tables.set(key, {
      type,
      interval,
      name: identifier(key),
      sql: `${quote(namespace)}.${quote(key)}`,
      immutable: type.kind === "aggregation" || type.immutable,
      columns: type.stored.map(columnOf),
    });
  };
  for (const type of schema.entities.values()) add(type, null);
  for (const type of schema.aggregations.values()) for (const interval of type.intervals) add(type, interval);
  return { namespace, schema, tables };
}

/** Postgres keeps these names for its system columns. */
const SYSTEM_COLUMNS = new Set(["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"]);

function columnOf(field: Field): Column {
  const name = SYSTEM_COLUMNS.has(field.name) ? `${field.name}$field` : field.name;
  return { field, sql: quote(name), type: SQL_TYPES[field.scalar] + (field.list ? "[]" : "") };
}
