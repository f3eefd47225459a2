import { Inject, Injectable, type OnModuleInit } from "@nestjs/common";
import { Directory, SlowQueryLog, type DeploymentRef } from "@sluice/control";
import { LogQueryError, LogStoreUnavailableError, type LogStore } from "@sluice/logstore";
import { IDLE_EXPIRY, SubgraphCache, type Settings } from "@sluice/platform";
import {
  buildApiInTurns,
  limitError,
  QUERY_LIMITS,
  type LogLine,
  type QuerySource,
  type SubgraphApi,
} from "@sluice/query";
import {
  DeploymentReader,
  namespaceOf,
  ReadError,
  Shards,
  type ReadLimits,
  type Shard,
  type SlowRead,
  type Snapshot,
  type SqlSource,
} from "@sluice/store";
import { LRUCache } from "lru-cache";
import type { Admission } from "../access/query-access.ts";
import { InjectLogStore, InjectSettings } from "../http/providers.ts";
import { AnswerBudget } from "./answer-budget.ts";
import { ChainBlocks } from "./chain-blocks.ts";
import { LargeAnswers } from "./large-answers.ts";
import { QueryTurns } from "./query-turns.ts";

/** In characters of schema text. An API takes about a thousand bytes for each. */
const MAX_CACHED_SCHEMAS = 400_000;
/** Rows and unjoined text take about this many bytes of memory for each of their characters. */
const MEMORY_PER_CHARACTER = 2;
const NO_ROOM = "The server is building or sending too many large answers; try again shortly, or ask for less";
const READ_LIMITS = { rows: QUERY_LIMITS.rows, bytes: QUERY_LIMITS.resultBytes, statementMs: QUERY_LIMITS.statementMs };

/** Gives the query engine what it needs to read an admitted deployment: its API, its reader and a fair share of its shard. */
@Injectable()
export class QuerySources implements OnModuleInit {
  readonly #apis = new LRUCache<string, SubgraphApi>({
    ...IDLE_EXPIRY,
    maxSize: MAX_CACHED_SCHEMAS,
    // Capped, so that even a huge schema stays cached.
    sizeCalculation: ({ entities }) => Math.min(entities.schema.source.length + 1, MAX_CACHED_SCHEMAS / 4),
    fetchMethod: async (hash) => buildApiInTurns((await this.subgraphs.get(hash)).schema),
    ignoreFetchAbort: true,
  });
  readonly #readers = new WeakMap<SubgraphApi, Map<string, DeploymentReader>>();

  constructor(
    @Inject(Shards) private readonly shards: Shards,
    @Inject(SubgraphCache) private readonly subgraphs: SubgraphCache,
    @Inject(ChainBlocks) private readonly blocks: ChainBlocks,
    @InjectLogStore() private readonly logStore: LogStore,
    @Inject(Directory) private readonly directory: Directory,
    @Inject(QueryTurns) private readonly turns: QueryTurns,
    @Inject(SlowQueryLog) private readonly slowQueries: SlowQueryLog,
    @InjectSettings() private readonly settings: Settings,
    @Inject(AnswerBudget) private readonly answers: AnswerBudget,
    @Inject(LargeAnswers) private readonly largeAnswers: LargeAnswers,
  ) {}

  onModuleInit(): void {
    for (const shard of this.shards.all) shard.expectQueries();
  }

  async apiOf(hash: string): Promise<SubgraphApi> {
    return this.#apis.get(hash) ?? this.#apis.forceFetch(hash);
  }

  #readerOf({ id, shard }: DeploymentRef, api: SubgraphApi): DeploymentReader {
    const readers = this.#readers.get(api) ?? new Map<string, DeploymentReader>();
    this.#readers.set(api, readers);
    const key = `${id} ${shard}`;
    const reader =
      readers.get(key) ?? new DeploymentReader(this.shards.get(shard), namespaceOf(id), api.entities.schema);
    readers.set(key, reader);
    return reader;
  }

  /** An admitted deployment as SQL reads it at its latest block. */
  async forSql(admission: Admission, alias: string | null): Promise<SqlSource & { admission: Admission }> {
    const { deployment } = admission;
    const { shard, layout } = this.#readerOf(deployment, await this.apiOf(deployment.hash));
    return { admission, shard, layout, alias, block: null };
  }

  /** Runs a user's SQL on a shard when it is the payer's turn. `run` may be called a second time. */
  inSqlTurn<T>(
    { payer }: Admission,
    shard: Shard,
    signal: AbortSignal,
    run: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return this.turns.run({ tenantId: payer.id, shard, kind: "sql", signal }, run);
  }

  /** A subscription reads the `primary`: a replica may not yet have the commit that woke it. */
  async open(admission: Admission, { primary }: { primary: boolean }): Promise<QuerySource> {
    const { deployment } = admission;
    const api = await this.apiOf(deployment.hash);
    const reader = this.#readerOf(deployment, api);
    return {
      key: `${deployment.id} ${deployment.shard} ${primary}`,
      hash: deployment.hash,
      api,
      state: () => reader.state({ primary }),
      snapshot: (read, signal) => this.#snapshot(admission, reader, read, { signal, primary }),
      ...this.blocks.of(deployment.network),
      logs: (args) => this.#logs(admission, args),
    };
  }

  #snapshot<T>(
    { payer, deployment }: Admission,
    reader: DeploymentReader,
    read: (snapshot: Snapshot) => Promise<T>,
    { signal, primary }: { signal: AbortSignal; primary: boolean },
  ): Promise<T> {
    const readCurrent = (snapshot: Snapshot): Promise<T> => {
      // The old copy still answers; the next request finds the new one.
      if (snapshot.state.status === "moved") this.directory.refresh(deployment.tenantId).catch(() => {});
      return read(snapshot);
    };
    const slow = {
      ms: this.settings.SLOW_QUERY_MS,
      report: ({ shape, ms, statement }: SlowRead): void =>
        this.slowQueries.record(deployment.id, shape, ms, () => reader.explain(statement)),
    };
    return this.turns.run({ tenantId: payer.id, shard: reader.shard, kind: "query", signal }, (own) => {
      const hold = this.answers.hold(payer.id);
      const onBytes = (total: number): ReadError | null =>
        hold.resize(MEMORY_PER_CHARACTER * total) ? null : new ReadError(NO_ROOM);
      const pace: ReadLimits["pace"] = (total, next) => this.largeAnswers.pace(payer.id, total, own, next);
      // The answer is held again when it is sent. No further query must start in between.
      const release = (): void => void setImmediate(hold.release);
      return reader
        .snapshot(readCurrent, { ...READ_LIMITS, onBytes, pace, slow, signal: own, primary })
        .finally(release);
    });
  }

  async #logs({ deployment, mayReadLogs }: Admission, args: Record<string, unknown>): Promise<LogLine[]> {
    if (!mayReadLogs)
      throw limitError("`_logs` needs an API key of the subgraph's owner that is not limited to origins");
    try {
      const entries = await this.logStore.query({ tenant: deployment.tenantId, subgraphId: deployment.hash }, args);
      return entries.map((entry) => ({ ...entry, level: entry.level.toUpperCase() }));
    } catch (error) {
      throw error instanceof LogQueryError || error instanceof LogStoreUnavailableError
        ? limitError(error.message)
        : error;
    }
  }
}
