import type { Queryable } from "@sluice/postgres";
import {
  type EntityId,
  type Field,
  normalizeDecimal,
  parseExactDecimal,
  type Row,
  type ScalarName,
  type Value,
  ZERO_DECIMAL,
} from "@sluice/subgraph";
import type { Table } from "../layout.ts";
import { AS_TEXT, outputSql } from "./cells.ts";

const DECODERS: Record<ScalarName, (text: string) => Value> = {
  String: (text) => text,
  Bytes: (text) => `0x${text.slice(2)}`,
  Boolean: (text) => text.startsWith("t"),
  Int: Number,
  Int8: BigInt,
  BigInt: BigInt,
  // graph-node normalises what it reads, which can take a further digit off a negative number. See its
  // store/postgres/src/relational_queries.rs.
  BigDecimal: (text) => normalizeDecimal(parseExactDecimal(text) ?? ZERO_DECIMAL),
  Timestamp: BigInt,
};

/** The current or past rows of `table` that `clauses` picks, each with the integer columns in `extra` after it. */
export async function selectRows(
  database: Queryable,
  table: Table,
  clauses: string,
  values: unknown[],
  extra: string[] = [],
): Promise<Row[]> {
  const text = `select ${[...table.columns.map(({ sql, field }) => outputSql(`t.${sql}`, field)), ...extra].join(", ")} from ${table.sql} t ${clauses}`;
  const { rows } = await database.query<(string | null)[]>({ text, values, rowMode: "array", types: AS_TEXT });
  const decoders = [...table.columns.map(({ field }) => decoderOf(field)), ...extra.map(() => Number)];
  return rows.map((row) => decoders.map((decode, index) => (row[index] == null ? null : decode(row[index]))));
}

/** The ids of the rows of `table` that `clauses` picks. */
export async function selectIds(
  database: Queryable,
  table: Table,
  clauses: string,
  values: unknown[],
): Promise<EntityId[]> {
  const text = `select t.id from ${table.sql} t ${clauses}`;
  const { rows } = await database.query<[string]>({ text, values, rowMode: "array", types: AS_TEXT });
  const decode = DECODERS[table.type.idType];
  return rows.map(([id]) => String(decode(id)));
}

function decoderOf(field: Field): (text: string) => Value {
  const decode = DECODERS[field.scalar];
  if (!field.list) return decode;
  return (json) => JSON.parse(json).map((element: string | null) => (element === null ? null : decode(element)));
}
