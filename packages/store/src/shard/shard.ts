import { inTransaction, openPool, refuseDuringBackup } from "@sluice/postgres";
import type { Schema, SubgraphFailure } from "@sluice/subgraph";
import type pg from "pg";
import { addedIndexStates, syncAddedIndexes, type AddedIndexState, type IndexSpec } from "../ddl/added-indexes.ts";
import { buildIndexes } from "../ddl/build-indexes.ts";
import { createTables } from "../ddl/create-tables.ts";
import { queryIndexes } from "../ddl/indexes.ts";
import { layoutOf, quote } from "../layout.ts";
import { FencedWriter } from "../write/fenced-writer.ts";
import { HeadBatch } from "../write/head-batch.ts";
import type { OutboxHook } from "../write/outbox-writes.ts";
import { seizing, takeToken } from "../tables/claim.ts";
import { readState, readStates, type StoredState } from "../tables/deployment-state.ts";
import { migrateShard } from "../tables/migrate-shard.ts";
import { announceProgress, type ProgressCallback, ProgressListener } from "../tables/progress-listener.ts";
import { dropSqlRole } from "./sql-role.ts";
import { type DeploymentSize, sizeOf, StoredDeployment } from "../tables/stored-deployment.ts";

const DEFAULT_POOL_SIZE = 10;
const REPLICA_REST_MS = 5000;

export interface ShardConfig {
  name: string;
  url: string;
  /** Hot standbys that serve queries in turn. */
  replicas?: string[];
  /** The most connections in each of a process's pools for the shard and its replicas. SQL's pools have half. */
  poolSize?: number;
  /** If given, only these tenants' deployments are placed here, and they prefer it. */
  tenants?: string[];
  /** Likewise for networks. */
  networks?: string[];
}

/** Queries and users' SQL have pools of their own, so that neither waits for the other, nor for commits. */
export type ReadKind = "query" | "sql";
type ReadPools = Record<ReadKind, pg.Pool>;

/** These stay open while idle, since opening one takes longer than most statements. */
const KEPT_CONNECTIONS = { own: 2, query: 1 };

/** One Postgres database that holds deployments. */
export class Shard {
  readonly name: string;
  readonly config: ShardConfig;
  /** For commits, upkeep and the control plane. */
  readonly pool: pg.Pool;
  /** For reads that must not lag. */
  readonly primary: ReadPools;
  readonly #replicas: { pools: ReadPools; restsUntil: number }[];
  readonly #listener: ProgressListener;
  readonly #heads: HeadBatch;
  #turn = 0;

  constructor(config: ShardConfig) {
    this.name = config.name;
    this.config = config;
    const max = config.poolSize ?? DEFAULT_POOL_SIZE;
    this.pool = openPool(config.url, { max, min: KEPT_CONNECTIONS.own });
    const openReadPools = (url: string): ReadPools => ({
      query: openPool(url, { max, min: KEPT_CONNECTIONS.query }),
      sql: openPool(url, { max: Math.max(2, Math.ceil(max / 2)) }),
    });
    this.primary = openReadPools(config.url);
    this.#replicas = (config.replicas ?? []).map((url) => ({ pools: openReadPools(url), restsUntil: 0 }));
    this.#heads = new HeadBatch(this.pool);
    this.#listener = new ProgressListener(config.url);
  }

  migrate(): Promise<void> {
    return migrateShard(this.pool, this.name);
  }

  /** Opens the connection that the first query will use. If that fails, the query tries again and reports it. */
  expectQueries(): void {
    this.primary.query.query("select").catch(() => {});
  }

  /** The next replica that has not failed lately, or else the primary. A replica may lag: read the state from it too. */
  readPool(kind: ReadKind): pg.Pool {
    const working = this.#replicas.filter((replica) => replica.restsUntil <= Date.now());
    return (working[this.#turn++ % working.length]?.pools ?? this.primary)[kind];
  }

  /** Keeps queries away from a replica for a while. Gives false if `pool` is the primary's. */
  avoid(pool: pg.Pool): boolean {
    const replica = this.#replicas.find(({ pools }) => Object.values(pools).includes(pool));
    if (replica) replica.restsUntil = Date.now() + REPLICA_REST_MS;
    return replica !== undefined;
  }

  state(namespace: string): Promise<StoredState | null> {
    return readState(this.pool, namespace);
  }

  states(namespaces: string[]): Promise<Map<string, StoredState>> {
    return readStates(this.pool, namespaces);
  }

  /** Calls back after each commit, revert and prune in this shard. Returns the function that stops listening. */
  onProgress(callback: ProgressCallback): () => void {
    return this.#listener.add(callback);
  }

  deployment(namespace: string, schema: Schema): StoredDeployment {
    return new StoredDeployment(this.pool, layoutOf(namespace, schema));
  }

  /** Makes the deployment's tables, unless it has them. With `copying` it cannot be claimed until it is filled. */
  async create(
    namespace: string,
    schema: Schema,
    options: { startBlock?: number; copying?: boolean } = {},
  ): Promise<void> {
    // The insert would wait for a frozen writer that holds the row.
    if (await this.state(namespace)) return;
    await inTransaction(this.pool, async (client) => {
      const { rowCount } = await client.query(
        `insert into sluice.deployments (namespace, status, start_block, earliest_block, token)
         values ($1, $2, $3, greatest($3::int4 - 1, 0), $4) on conflict do nothing`,
        // Tokens start from the clock, so that those of an earlier stay in this shard never become valid again.
        [namespace, options.copying ? "copying" : "active", options.startBlock ?? 0, Date.now() * 1000],
      );
      if (rowCount)
        await client.query([...createTables(layoutOf(namespace, schema)), announceProgress(namespace)].join(";\n"));
    });
  }

  /** Takes the right to write from whoever had it. */
  async claim(namespace: string, schema: Schema, options: { outbox?: OutboxHook } = {}): Promise<FencedWriter> {
    return new FencedWriter(
      this.pool,
      this.#heads,
      layoutOf(namespace, schema),
      await takeToken(this.pool, namespace),
      options.outbox,
    );
  }

  /** Builds the indexes that only queries need, without blocking anyone. It resumes where an earlier call stopped. */
  async buildIndexes(namespace: string, schema: Schema, signal?: AbortSignal): Promise<void> {
    await buildIndexes(this.pool, namespace, queryIndexes(layoutOf(namespace, schema)), signal);
    await this.pool.query("update sluice.deployments set indexed = true where namespace = $1", [namespace]);
  }

  /** Makes a deployment's added indexes these. It gives the cause for each that cannot be built, by its id. */
  syncAddedIndexes(
    namespace: string,
    schema: Schema,
    wanted: IndexSpec[],
    signal?: AbortSignal,
  ): Promise<Map<string, string>> {
    return syncAddedIndexes(this.pool, { namespace, schema }, wanted, signal);
  }

  addedIndexStates(namespace: string, specs: IndexSpec[]): Promise<AddedIndexState[]> {
    return addedIndexStates([this.pool, ...this.#replicas.map(({ pools }) => pools.query)], namespace, specs);
  }

  /** Records why a deployment that cannot be claimed will never start. */
  async failCopy(namespace: string, failure: SubgraphFailure): Promise<void> {
    await this.pool.query(
      "update sluice.deployments set fatal_error = $2 where namespace = $1 and status = 'copying'",
      [namespace, JSON.stringify(failure)],
    );
  }

  /** Takes back a deployment whose move was called off, unless its token has changed since it was read. */
  async reactivate(namespace: string, token: number): Promise<void> {
    await this.pool.query(
      "update sluice.deployments set status = 'active', token = token + 1 where namespace = $1 and token = $2",
      [namespace, token],
    );
  }

  size(namespace: string): Promise<DeploymentSize> {
    return sizeOf(this.pool, namespace);
  }

  /** With a token, only if nobody has claimed the deployment since that token was read. */
  async drop(namespace: string, token?: number): Promise<void> {
    await seizing(this.pool, namespace, async (client) => {
      const { rowCount } = await client.query(
        "delete from sluice.deployments where namespace = $1 and token = coalesce($2, token)",
        [namespace, token],
      );
      // A schema of that name that this shard never recorded is somebody else's.
      if (!rowCount) return;
      await refuseDuringBackup(client);
      await client.query(`drop schema ${quote(namespace)} cascade; ${announceProgress(namespace)}`);
      await dropSqlRole(client, namespace);
    });
  }

  async close(): Promise<void> {
    const readPools = [this.primary, ...this.#replicas.map(({ pools }) => pools)].flatMap((each) =>
      Object.values(each),
    );
    await Promise.all([this.#listener.close(), ...[this.pool, ...readPools].map((pool) => pool.end())]);
  }
}
