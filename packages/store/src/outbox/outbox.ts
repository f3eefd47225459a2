// A deployment's outbox holds, for each topic, entries in the order of their ids, and one cursor: the last block
// that has been searched for it. An entry is a change, or the notice that the blocks after its own were undone.
import type { Queryable } from "@sluice/postgres";
import { type Layout, sideTable } from "../layout.ts";
import type { RowSet } from "../read/entity-query.ts";
import { readChanges, type RowChange } from "./changes.ts";

const CURSOR = "cursor:";
const CHANGES_AT_ONCE = 2000;
/** A topic with this many entries waits. The versions stay, so it can catch up later. */
const MAX_ENTRIES = 20_000;

/** Rows to watch, from a block on. */
export interface Topic {
  name: string;
  rows: RowSet;
  fromBlock: number;
}

export interface OutboxEntry {
  id: number;
  block: number;
  /** Null means that the blocks after `block` were undone. */
  change: RowChange | null;
}

/** The last block searched for each topic that has been searched. */
export async function readCursors(database: Queryable, { namespace }: Layout): Promise<Map<string, number>> {
  const { rows } = await database.query<{ topic: string; block: number }>(
    `select topic, block from ${sideTable(namespace, "outbox")} where topic like '${CURSOR}%'`,
  );
  return new Map(rows.map(({ topic, block }) => [topic.slice(CURSOR.length), block]));
}

/** The first block that has not been searched for a topic. */
export function nextBlockOf({ name, fromBlock }: Topic, cursors: Map<string, number>): number {
  return Math.max((cursors.get(name) ?? -1) + 1, fromBlock);
}

/** Adds a topic's changes from block `from` towards `to`. The caller holds the lock on the deployment's row. */
export async function fillOutbox(
  database: Queryable,
  layout: Layout,
  topic: Topic,
  from: number,
  to: number,
): Promise<void> {
  const outbox = sideTable(layout.namespace, "outbox");
  const full = await database.query(`select from ${outbox} where topic = $1 offset ${MAX_ENTRIES} limit 1`, [
    topic.name,
  ]);
  if (full.rowCount) return;
  const { changes, through } = await readChanges(database, layout, topic.rows, { from, to }, CHANGES_AT_ONCE);
  await database.query(
    `with old as (delete from ${outbox} where topic = $2), cursor as (
       insert into ${outbox} (topic, block, payload) values ($2, $3, 'null'))
     insert into ${outbox} (topic, block, payload)
     select $1, (change -> 'block' ->> 'number')::int, change
     from json_array_elements($4) with ordinality as listed (change, position) order by position`,
    [topic.name, CURSOR + topic.name, through, JSON.stringify(changes)],
  );
}

export async function readOutbox(
  database: Queryable,
  { namespace }: Layout,
  topic: string,
  after: number,
  limit: number,
): Promise<OutboxEntry[]> {
  const { rows } = await database.query<{ id: string; block: number; payload: RowChange | null }>(
    `select id, block, payload from ${sideTable(namespace, "outbox")} where topic = $1 and id > $2 order by id limit $3`,
    [topic, after, limit],
  );
  return rows.map(({ id, block, payload }) => ({ id: Number(id), block, change: payload }));
}

export async function trimOutbox(
  database: Queryable,
  { namespace }: Layout,
  topic: string,
  through: number,
): Promise<void> {
  await database.query(`delete from ${sideTable(namespace, "outbox")} where topic = $1 and id <= $2`, [topic, through]);
}

export async function dropTopic(database: Queryable, { namespace }: Layout, topic: string): Promise<void> {
  await database.query(`delete from ${sideTable(namespace, "outbox")} where topic in ($1, $2)`, [
    topic,
    CURSOR + topic,
  ]);
}

/** Part of every revert: entries of undone blocks are withdrawn, and each topic that had seen them is told. */
export function revertOutbox(namespace: string, block: number): string[] {
  const outbox = sideTable(namespace, "outbox");
  return [
    `delete from ${outbox} where block > ${block} and json_typeof(payload) <> 'null'`,
    `with moved as (update ${outbox} set block = ${block} where topic like '${CURSOR}%' and block > ${block} returning topic)
     insert into ${outbox} (topic, block, payload) select substr(topic, ${CURSOR.length + 1}), ${block}, 'null' from moved`,
  ];
}
