import { createHash } from "node:crypto";
import type { AggregationType, EntityType, Field, Interval, ScalarName, Schema } from "@sluice/subgraph";

/**
 * The columns that tables have besides their fields. No GraphQL name holds a `$`, so none can clash.
 * A version is visible for blocks [from, to); `to` is null while it is current. Immutable tables lack `to`.
 */
export const BLOCK_FROM = '"from$"';
export const BLOCK_TO = '"to$"';
/** The causality region: 0 for entities of the chain, and one for each file. Roll-ups lack it. */
export const REGION = '"region$"';
/** The order of writes within a block, in the tables of immutable entities. */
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

/** The Postgres schema of the deployment with this id. */
export function namespaceOf(deploymentId: number): string {
  return `sluice_${deploymentId}`;
}

/** The tables that a deployment has besides its entities. They move and are dropped with it. */
export type SideTable = "blocks" | "sources" | "failures" | "outbox";

export function sideTable(namespace: string, table: SideTable): string {
  return `${quote(namespace)}."${table}$"`;
}

/**
 * A B-tree entry holds about 2,700 bytes, so free text and bytes are indexed by their start. This gives that start of
 * `value`, an expression of the column's type, or null if the column is indexed whole.
 */
export function indexedPrefix({ field }: Column, value: string): string | null {
  if (field.kind !== "scalar" || field.name === "id") return null;
  // An explicit cast cuts each element to length.
  if (field.list) return ["String", "Bytes"].includes(field.scalar) ? `(${value}::varchar(256)[] collate "C")` : null;
  if (field.scalar === "String") return `left(${value}, 256)`;
  return field.scalar === "Bytes" ? `substring(${value}, 1, 64)` : null;
}

/** Postgres's name for each `@fulltext` language. */
export const TEXT_SEARCH_CONFIGS: Record<string, string> = {
  simple: "simple",
  da: "danish",
  nl: "dutch",
  en: "english",
  fi: "finnish",
  fr: "french",
  de: "german",
  hu: "hungarian",
  it: "italian",
  no: "norwegian",
  pt: "portuguese",
  ro: "romanian",
  ru: "russian",
  es: "spanish",
  sv: "swedish",
  tr: "turkish",
};

export function tableOf(layout: Layout, type: string, interval: Interval | null = null): Table {
  const table = layout.tables.get(tableKey(type, interval));
  if (!table) throw new Error(`The schema has no type ${type}`);
  return table;
}

export function columnNamed(table: Table, name: string): Column {
  const column = table.columns.find(({ field }) => field.name === name);
  if (!column) throw new Error(`${table.type.name} has no stored field ${name}`);
  return column;
}

/** The columns that are written, in the order of COPY. Fulltext columns follow from them. */
export function writtenColumns(table: Table): string[] {
  const versioning =
    table.type.kind === "aggregation" ? [BLOCK_FROM] : [BLOCK_FROM, table.immutable ? SEQUENCE : BLOCK_TO, REGION];
  return [...versioning, ...table.columns.map((column) => column.sql)];
}
