import type { Queryable } from "@sluice/postgres";
import { BLOCK_TO, type Layout } from "../layout.ts";

const SAMPLE_ROWS = 1000;

export interface TableSize {
  type: string;
  /** Postgres's estimate, old versions included. */
  rows: number;
  /** With its indexes. */
  bytes: number;
  /** Of a sample of rows, the share that a later version has replaced. */
  replacedShare: number;
  /** Whether every sampled id is, or begins with, hex digits after `0x`. */
  hexIds: boolean;
}

/** Largest first. */
export async function tableSizes(database: Queryable, { tables }: Layout): Promise<TableSize[]> {
  const sizes: TableSize[] = [];
  for (const { type, interval, sql, immutable } of tables.values()) {
    const { rows } = await database.query<Omit<TableSize, "type">>(
      `select (case when count(*) < ${SAMPLE_ROWS} then count(*)
                    else greatest(count(*), pg_stat_get_live_tuples($1::regclass),
                                  (select reltuples::int8 from pg_class where oid = $1::regclass)) end)::float8 as rows,
              pg_total_relation_size($1::regclass)::float8 as bytes,
              count(${immutable ? "null" : BLOCK_TO})::float8 / greatest(count(*), 1) as "replacedShare",
              coalesce(bool_and(id::text ~ '^0x[0-9a-fA-F]{8}'), false) as "hexIds"
         from (select * from ${sql} limit ${SAMPLE_ROWS}) sample`,
      [sql],
    );
    sizes.push(...rows.map((row) => ({ type: interval ? `${type.name} (${interval})` : type.name, ...row })));
  }
  return sizes.sort((a, b) => b.bytes - a.bytes);
}
