import type { Queryable } from "@sluice/postgres";
import type { EntityId, Row } from "@sluice/subgraph";
import { BLOCK_FROM, BLOCK_TO, columnNamed, type Layout, REGION, SQL_TYPES, type Table, tableOf } from "../layout.ts";
import { idArrayText } from "./array-text.ts";
import { selectIds, selectRows } from "./decode-row.ts";

/** What one block did to one entity. A null row is an entity that does not exist. */
export interface StoredChange {
  block: number;
  before: Row | null;
  after: Row | null;
}

export interface ChangeQuery {
  type: string;
  id: EntityId;
  /** Only blocks that changed this field. */
  field?: string;
  /** The newest block to give. */
  upTo: number;
  limit: number;
}

/** A deployment's entities as they were at past blocks, for running a block again. */
export class PastEntities {
  readonly #database: Queryable;
  readonly #layout: Layout;

  constructor(database: Queryable, layout: Layout) {
    this.#database = database;
    this.#layout = layout;
  }

  /** The rows with these ids after `block`, as a chain's handler sees them. */
  load(type: string, ids: EntityId[], block: number): Promise<Row[]> {
    const table = tableOf(this.#layout, type);
    const { idType } = table.type;
    return this.#at(table, `t.id = any($1::${SQL_TYPES[idType]}[])`, idArrayText(idType, ids), block);
  }

  /** The rows whose `field`, a reference or a list of them, held one of `ids` after `block`. */
  loadReferring(type: string, field: string, ids: EntityId[], block: number): Promise<Row[]> {
    const table = tableOf(this.#layout, type);
    const { sql, field: declared } = columnNamed(table, field);
    const wanted = `$1::${SQL_TYPES[declared.scalar]}[]`;
    const condition = declared.list ? `t.${sql} && ${wanted}` : `t.${sql} = any(${wanted})`;
    return this.#at(table, condition, idArrayText(declared.scalar === "Bytes" ? "Bytes" : "String", ids), block);
  }

  /** The first `limit` ids after `after` that any version has had, in the order of the table's key. */
  ids(type: string, after: EntityId | null, limit: number): Promise<EntityId[]> {
    const table = this.#layout.tables.get(type);
    if (!table) return Promise.resolve([]);
    const { idType } = table.type;
    const later = after === null ? "" : `where t.id > any($2::${SQL_TYPES[idType]}[])`;
    const values = after === null ? [limit] : [limit, idArrayText(idType, [after])];
    return selectIds(this.#database, table, `${later} group by t.id order by t.id limit $1`, values);
  }

  /** An entity's changes, newest first. A pruned version counts as absent. */
  async changes({ type, id, field, upTo, limit }: ChangeQuery): Promise<StoredChange[]> {
    const table = tableOf(this.#layout, type);
    const { idType } = table.type;
    const ofEntity = `t.id = any($1::${SQL_TYPES[idType]}[])`;
    const end = table.immutable ? "null::int4" : `t.${BLOCK_TO}`;
    const value = field === undefined ? `t.${BLOCK_FROM}` : `t.${columnNamed(table, field).sql}`;
    const ids = idArrayText(idType, [id]);
    // A version is a change unless it follows one with the same value. An end that nothing follows is a removal.
    const { rows: found } = await this.#database.query<{ block: number }>(
      `with versions as (
         select t.${BLOCK_FROM} as first, ${end} as last, ${value} as value, lag(${value}) over w as value_before,
                lag(${end}) over w as last_before, lead(t.${BLOCK_FROM}) over w as first_after
           from ${table.sql} t where ${ofEntity} and t.${BLOCK_FROM} <= $2
         window w as (partition by t.${REGION} order by t.${BLOCK_FROM}))
       select first as block from versions
        where last_before is distinct from first or value is distinct from value_before
       union select last from versions where last <= $2 and first_after is distinct from last
       order by block desc limit $3`,
      [ids, upTo, limit],
    );
    const blocks = found.map(({ block }) => block);
    const clauses = `where ${ofEntity} and (t.${BLOCK_FROM} = any($2) or ${end} = any($2))`;
    const rows = await selectRows(this.#database, table, clauses, [ids, blocks], [`t.${BLOCK_FROM}`, end]);
    const version = (bound: number, block: number): Row | null =>
      rows.find((row) => row.at(bound) === block)?.slice(0, -2) ?? null;
    return blocks.map((block) => ({ block, before: version(-1, block), after: version(-2, block) }));
  }

  #at(table: Table, condition: string, value: string, block: number): Promise<Row[]> {
    const unended = table.immutable ? "" : `and (t.${BLOCK_TO} is null or t.${BLOCK_TO} > $2)`;
    const clauses = `where ${condition} and t.${REGION} = 0 and t.${BLOCK_FROM} <= $2 ${unended}`;
    return selectRows(this.#database, table, clauses, [value, block]);
  }
}
