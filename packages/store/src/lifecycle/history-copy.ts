import { pipeline } from "node:stream/promises";
import { inTransaction } from "@sluice/postgres";
import type pg from "pg";
import { from as copyFrom, to as copyTo } from "pg-copy-streams";
import { buildIndexes } from "../ddl/build-indexes.ts";
import { historyIndexes } from "../ddl/indexes.ts";
import {
  BLOCK_FROM,
  BLOCK_TO,
  type Layout,
  REGION,
  SEQUENCE,
  sideTable,
  type Table,
  writtenColumns,
} from "../layout.ts";
import { fence, takeToken } from "../tables/claim.ts";
import { requireState, type StoredState } from "../tables/deployment-state.ts";
import type { Shard } from "../shard/shard.ts";
import { revertStatements } from "../write/revert-script.ts";

const STEP_ROWS = 50_000;
const PIN = "10 minutes";

export interface Site {
  shard: Shard;
  layout: Layout;
}

export interface CopyOptions {
  signal?: AbortSignal;
  /** In blocks. The copy waits for it. */
  onProgress?(done: number, total: number): unknown;
  /** About how many rows of one table a transaction copies. */
  stepRows?: number;
}

/** A snapshot of the source, and a transaction on the target. */
export interface CopySession {
  source: pg.ClientBase;
  target: pg.ClientBase;
  state: StoredState;
}

/**
 * Replays one deployment's history into another whose status is `copying`, a range of blocks at a time. The target
 * records how far it has come, so a copy resumes after any crash. The source goes on indexing meanwhile: when it
 * reverts, so does the target.
 */
export class HistoryCopy {
  readonly #source: Site;
  readonly #target: Site;
  readonly #options: CopyOptions;
  #token: number;
  readonly #tables: [Table, Table][];

  /** Fences off whoever was copying before. */
  static async open(source: Site, target: Site, options: CopyOptions): Promise<HistoryCopy> {
    const token = await takeToken(target.shard.pool, target.layout.namespace, "copying");
    await buildIndexes(source.shard.pool, source.layout.namespace, historyIndexes(source.layout), options.signal);
    return new HistoryCopy(source, target, options, token);
  }

  private constructor(source: Site, target: Site, options: CopyOptions, token: number) {
    this.#source = source;
    this.#target = target;
    this.#options = options;
    this.#token = token;
    this.#tables = [...target.layout.tables].flatMap(([key, to]): [Table, Table][] => {
      const from = source.layout.tables.get(key);
      return from ? [[from, to]] : [];
    });
  }

  /** Copies up to the block that `goal` picks from the source's state. `finish` runs in the transaction that reaches it. */
  async run(goal: (state: StoredState) => number, finish?: (session: CopySession) => Promise<void>): Promise<void> {
    const { signal, onProgress } = this.#options;
    const step = async (target: pg.ClientBase, source: pg.ClientBase): Promise<[number, number]> => {
      const state = await requireState(source, this.#source.layout.namespace);
      const last = goal(state);
      const reached = await this.#copyNext({ source, target, state }, last);
      if (reached === last) await finish?.({ source, target, state });
      const first = Math.min(state.startBlock, reached);
      return [reached - first, last - first];
    };
    const fencedStep = async (target: pg.ClientBase): Promise<[number, number]> => {
      await target.query(fence(this.#target.layout.namespace, this.#token));
      return inTransaction(this.#source.shard.pool, (source) => step(target, source), { snapshot: true, signal });
    };
    for (let [done, total] = [0, 1]; done < total;) {
      await this.#pin(`now() + interval '${PIN}'`);
      [done, total] = await inTransaction(this.#target.shard.pool, fencedStep, { signal });
      this.#token++;
      await onProgress?.(done, total);
    }
    if (finish) await this.#pin("null");
  }

  /** Gives the block that it reached. */
  async #copyNext(session: CopySession, goal: number): Promise<number> {
    const { source, target, state } = session;
    const blocks = sideTable(this.#source.layout.namespace, "blocks");
    const after = await this.#resumePoint(session);
    const bounds = [...this.#tables.map(([from]) => [from.sql, BLOCK_FROM]), [blocks, "number"]].map(
      ([table, block]) => `(select ${block} from ${table} where ${block} > $1 order by 1 offset $3 limit 1)`,
    );
    const { rows } = await source.query<{ upto: number }>(`select least($2::int4, ${bounds.join(", ")}) as upto`, [
      after,
      goal,
      this.#options.stepRows ?? STEP_ROWS,
    ]);
    const upto = rows[0]?.upto ?? goal;
    for (const [from, to] of this.#tables) await copyVersions(session, from, to, after, upto);
    const newBlocks = `select * from ${blocks} where number > ${after} and number <= ${upto}`;
    await copyRows(session, newBlocks, sideTable(this.#target.layout.namespace, "blocks"));
    await target.query(
      `update sluice.deployments set head_number = $2, earliest_block = $3, reverts = $4, progressed_at = now()
        where namespace = $1`,
      [this.#target.layout.namespace, upto, state.earliestBlock, state.reverts],
    );
    return upto;
  }

  /** The last block at which the target still equals the source. Whatever it has beyond is undone. */
  async #resumePoint({ source, target, state }: CopySession): Promise<number> {
    const copied = await requireState(target, this.#target.layout.namespace);
    const head = copied.copiedTo ?? -1;
    const { rows } = await source.query<{ reverted_to: number[] }>(
      "select reverted_to from sluice.deployments where namespace = $1",
      [this.#source.layout.namespace],
    );
    const missed = state.reverts - copied.reverts;
    const reverts = rows[0]?.reverted_to.slice(0, missed) ?? [];
    let common = reverts.length === missed ? Math.min(head, ...reverts) : -1;
    // Pruning may have removed versions whose end the target has yet to learn.
    if (state.earliestBlock > Math.max(copied.earliestBlock, common)) common = -1;
    // The target lacks the versions that ended before its earliest block, which a revert that deep may have reopened.
    if (missed > 0 && common < copied.earliestBlock) common = -1;
    if (common < head) {
      const header = { number: common, hash: "0x", parentHash: "0x", time: 0 } as const;
      await target.query(revertStatements(this.#target.layout, header, null).join(";\n"));
    }
    return common;
  }

  async #pin(until: string): Promise<void> {
    await this.#source.shard.pool.query(`update sluice.deployments set pinned_until = ${until} where namespace = $1`, [
      this.#source.layout.namespace,
    ]);
  }
}

/** Streams the result of a query on the source into a table of the target. */
export async function copyRows({ source, target }: CopySession, select: string, table: string): Promise<void> {
  await pipeline(
    source.query(copyTo(`copy (${select}) to stdout (format binary)`)),
    target.query(copyFrom(`copy ${table} from stdin (format binary)`)),
  );
}

/** Gives the target table the versions that blocks `after` (exclusive) to `upto` wrote and ended. */
async function copyVersions(session: CopySession, from: Table, to: Table, after: number, upto: number): Promise<void> {
  const { target, state } = session;
  if (!from.immutable && !to.immutable && after >= 0) {
    const key = `id, ${REGION}, ${BLOCK_TO}`;
    await target.query(`create temp table ended as select ${key} from ${to.sql} limit 0`);
    const ended = `${BLOCK_FROM} <= ${after} and ${BLOCK_TO} > ${after} and ${BLOCK_TO} <= ${upto}`;
    await copyRows(session, `select ${key} from ${from.sql} where ${ended}`, "pg_temp.ended");
    await target.query(`update ${to.sql} t set ${BLOCK_TO} = e.${BLOCK_TO} from pg_temp.ended e
      where t.id = e.id and t.${REGION} = e.${REGION} and t.${BLOCK_TO} is null; drop table pg_temp.ended`);
  }
  // A graft may change whether a type is mutable, and may add and drop fields.
  const present = new Set(writtenColumns(from));
  const columns = writtenColumns(to).filter((name) => present.has(name) || name === SEQUENCE);
  const values = columns.map((name) => {
    if (name === BLOCK_TO) return `case when ${name} <= ${upto} then ${name} end`;
    return present.has(name) ? name : "0";
  });
  const written = `${BLOCK_FROM} > ${after} and ${BLOCK_FROM} <= ${upto}`;
  const kept = from.immutable ? "" : `and (${BLOCK_TO} is null or ${BLOCK_TO} > ${state.earliestBlock})`;
  await copyRows(
    session,
    `select ${values.join(", ")} from ${from.sql} where ${written} ${kept}`,
    `${to.sql} (${columns.join(", ")})`,
  );
}
