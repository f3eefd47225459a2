import { withClient } from "@sluice/postgres";
import { type BlockHeader, type EntityId, IndexingError, type Row } from "@sluice/subgraph";
import type pg from "pg";
import { attributeIndex, createIndex, existingIndexes } from "../ddl/indexes.ts";
import {
  BLOCK_TO,
  type Column,
  columnNamed,
  type Layout,
  REGION,
  sideTable,
  SQL_TYPES,
  type Table,
  tableOf,
} from "../layout.ts";
import { fence } from "../tables/claim.ts";
import { announceProgress } from "../tables/progress-listener.ts";
import { literal, Script } from "../tables/script.ts";
import { StoredDeployment } from "../tables/stored-deployment.ts";
import { idArrayText } from "../tables/array-text.ts";
import { classifyWriteError, explainConflict } from "./commit-errors.ts";
import { addCommit } from "./commit-script.ts";
import { selectIds, selectRows } from "../tables/decode-row.ts";
import type { Commit, DeploymentWriter } from "../tables/deployment-writer.ts";
import { emptyBlockOf, type HeadBatch } from "./head-batch.ts";
import type { OutboxHook, UndoCause } from "./outbox-writes.ts";
import { rollUps } from "./roll-up.ts";
import { reorgObstacle, revertObstacle, revertStatements, summarizeFailures } from "./revert-script.ts";

const LAST_BLOCK = 2 ** 31 - 1;

/** Each of its transactions first checks that its token is still the deployment's, and keeps it so by a row lock. One write at a time. */
export class FencedWriter extends StoredDeployment implements DeploymentWriter {
  readonly #pool: pg.Pool;
  readonly #heads: HeadBatch;
  #token: number;
  readonly #outbox: OutboxHook | undefined;
  readonly #indexed = new Set<Column>();

  constructor(pool: pg.Pool, heads: HeadBatch, layout: Layout, token: number, outbox?: OutboxHook) {
    super(pool, layout);
    this.#heads = heads;
    this.#pool = pool;
    this.#token = token;
    this.#outbox = outbox;
  }

  async emptyTypes(): Promise<string[]> {
    const probes = [...this.schema.entities.keys()].map(
      (type) => `select ${literal(type)} as type where not exists (select from ${tableOf(this.layout, type).sql})`,
    );
    const { rows } = await this.#pool.query<{ type: string }>(probes.join(" union all "));
    return rows.map((row) => row.type);
  }

  load(type: string, ids: EntityId[], region: number): Promise<Row[]> {
    const table = tableOf(this.layout, type);
    const { idType } = table.type;
    return this.#current(table, `t.id = any($1::${SQL_TYPES[idType]}[])`, idArrayText(idType, ids), region);
  }

  async loadReferring(type: string, field: string, ids: EntityId[], region: number): Promise<Row[]> {
    const table = tableOf(this.layout, type);
    const column = columnNamed(table, field);
    await this.#ensureIndex(table, column);
    const { scalar, list } = column.field;
    const wanted = `$1::${SQL_TYPES[scalar]}[]`;
    const condition = list ? `t.${column.sql} && ${wanted}` : `t.${column.sql} = any(${wanted})`;
    return this.#current(table, condition, idArrayText(scalar === "Bytes" ? scalar : "String", ids), region);
  }

  currentIds(type: string, after: EntityId | null, limit: number): Promise<EntityId[]> {
    const table = tableOf(this.layout, type);
    const { idType } = table.type;
    const conditions = [table.immutable ? "true" : `t.${BLOCK_TO} is null`];
    if (after !== null) conditions.push(`t.id > $2::${SQL_TYPES[idType]}`);
    const values = after === null ? [limit] : [limit, idType === "Bytes" ? `\\x${after.slice(2)}` : after];
    return selectIds(this.#pool, table, `where ${conditions.join(" and ")} order by t.id limit $1`, values);
  }

  digest(): Promise<Uint8Array | null> {
    return this.digestAt(LAST_BLOCK);
  }

  async commit(commit: Commit): Promise<void> {
    const { layout } = this;
    const [first, last] = [commit.blocks[0], commit.blocks.at(-1)];
    const previous = last && layout.schema.aggregations.size > 0 ? await this.blockAtOrBefore(LAST_BLOCK) : null;
    const outbox = this.#outbox?.wanted?.() === false ? undefined : this.#outbox;
    const rollUp = rollUps(layout, previous?.time ?? null, commit.blocks);
    const block = outbox || rollUp.length > 0 ? null : emptyBlockOf(commit);
    const { cursor, synced } = commit;
    if (
      block &&
      (await this.#heads.advance({ namespace: layout.namespace, token: this.#token, block, cursor, synced }))
    ) {
      this.#token++;
      return;
    }

    const script = new Script().add("begin", this.#fence(first?.number));
    addCommit(script, layout, commit, rollUp);
    try {
      await this.#transact(async (client) => {
        if (!outbox || !first || !last) return script;
        await script.run(client);
        await outbox.committed(client, layout, { from: first.number, to: last, synced: commit.synced });
        return new Script();
      });
    } catch (error) {
      throw (await explainConflict(this.#pool, layout, commit.changes, error)) ?? error;
    }
  }

  revert(to: BlockHeader | null, cursor: string | null): Promise<void> {
    return this.#undo(to, cursor, "reorg");
  }

  /** A revert that the owner asked for. */
  rewind(to: BlockHeader | null): Promise<void> {
    return this.#undo(to, null, "rewind");
  }

  clearFatalError(): Promise<void> {
    const { namespace } = this.layout;
    const forget = `delete from ${sideTable(namespace, "failures")} f where fatal and not exists (
      select from sluice.deployments where namespace = ${literal(namespace)} and f.deterministic and f.block <= head_number)`;
    return this.#transact(async () => new Script().add("begin", this.#fence(), forget, summarizeFailures(namespace)));
  }

  #undo(to: BlockHeader | null, cursor: string | null, cause: UndoCause): Promise<void> {
    const obstacleTo = cause === "reorg" ? reorgObstacle : revertObstacle;
    return this.#transact(async (client) => {
      await client.query(`begin; ${this.#fence()}`);
      const obstacle = await obstacleTo(new StoredDeployment(client, this.layout), to?.number ?? null);
      if (obstacle) throw new IndexingError("unrecoverable", obstacle);
      return new Script().add(...revertStatements(this.layout, to, cursor, cause));
    });
  }

  #fence(firstBlock: number | null = null): string {
    return fence(this.layout.namespace, this.#token, firstBlock);
  }

  /** `begin` opens a transaction and gives its last statements, which leave together with the commit. */
  async #transact(begin: (client: pg.ClientBase) => Promise<Script>): Promise<void> {
    try {
      await withClient(this.#pool, async (client) => {
        await (await begin(client)).add("commit", announceProgress(this.layout.namespace)).run(client);
      });
      this.#token++;
    } catch (error) {
      throw classifyWriteError(error);
    }
  }

  #current(table: Table, condition: string, value: string, region: number): Promise<Row[]> {
    const current = table.immutable ? "" : `and t.${BLOCK_TO} is null`;
    return selectRows(this.#pool, table, `where ${condition} and t.${REGION} = $2 ${current}`, [value, region]);
  }

  /** A backfill has no index on a reference until a mapping looks entities up by it. */
  async #ensureIndex(table: Table, column: Column): Promise<void> {
    if (this.#indexed.has(column) || column.field.name === "id") return;
    const index = attributeIndex(table, column);
    await withClient(this.#pool, async (client) => {
      if (!(await existingIndexes(client, this.layout.namespace)).has(index.name))
        await client.query(createIndex(index));
    });
    this.#indexed.add(column);
  }
}
