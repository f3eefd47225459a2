import { ChainStore, type Chain } from "@sluice/chain";
import { FileStore } from "@sluice/files";
import type { LogStore } from "@sluice/logstore";
import { connectControl, migrateControl, type PrismaClient } from "@sluice/prisma";
import { Shards } from "@sluice/store";
import type { Redis } from "ioredis";
import type { Pool } from "pg";
import { openChains } from "./chains.ts";
import { connectPostgres, connectRedis } from "./connections.ts";
import { skipUsedIds } from "./deployments.ts";
import { createLogger, type Logger } from "./logger.ts";
import { Metrics } from "./metrics.ts";
import { Queues } from "./queues.ts";
import { SettingsError, type Settings } from "./settings.ts";
import { SubgraphCache } from "./subgraph-cache.ts";
import { openSubgraphLogs } from "./subgraph-logs.ts";

/** What a process shares between its API, its worker and its commands. In Nest it is injected by this class. */
export class Platform {
  readonly settings: Settings;
  readonly log: Logger;
  /** The control database, which also holds the files and the chain cache. */
  readonly pool: Pool;
  readonly db: PrismaClient;
  readonly shards: Shards;
  readonly redis: Redis | null;
  /** The subgraphs' logs. `log` is the service's own. */
  readonly logs: LogStore;
  readonly metrics: Metrics;
  readonly queues: Queues;
  readonly files: FileStore;
  readonly subgraphs: SubgraphCache;
  readonly chainStore: ChainStore;
  /** By network. */
  readonly chains: Map<string, Chain>;

  /** Connects, and brings every shared schema up to date. */
  static async open(settings: Settings, log: Logger = createLogger(settings)): Promise<Platform> {
    const { POSTGRES_URL, POSTGRES_POOL_SIZE, REDIS_URL } = settings;
    if (!POSTGRES_URL) throw new SettingsError("POSTGRES_URL: must be set; only `sluice start` runs its own Postgres");
    const pool = await connectPostgres(POSTGRES_URL, POSTGRES_POOL_SIZE, log);
    let platform: Platform | undefined;
    try {
      const redis = REDIS_URL ? await connectRedis(REDIS_URL, log) : null;
      platform = new Platform({ ...settings, POSTGRES_URL }, log, pool, redis);
      await platform.#migrate();
      return platform;
    } catch (error) {
      await (platform ? platform.close() : pool.end());
      throw error;
    }
  }

  private constructor(settings: Settings & { POSTGRES_URL: string }, log: Logger, pool: Pool, redis: Redis | null) {
    this.settings = settings;
    this.log = log;
    this.pool = pool;
    this.redis = redis;
    this.logs = openSubgraphLogs(settings, log);
    this.metrics = new Metrics(this.logs);
    this.db = connectControl(pool);
    const primary = {
      name: "primary",
      url: settings.POSTGRES_URL,
      replicas: settings.POSTGRES_REPLICAS,
      poolSize: settings.POSTGRES_POOL_SIZE,
    };
    this.shards = new Shards([primary, ...(settings.SHARDS ?? [])]);
    this.queues = new Queues({ redisUrl: settings.REDIS_URL, postgresUrl: settings.POSTGRES_URL, log });
    this.files = new FileStore({ pool, ipfs: settings.IPFS, arweave: settings.ARWEAVE });
    this.subgraphs = new SubgraphCache(this.files);
    this.chainStore = new ChainStore(pool);
    this.chains = openChains(settings, this.chainStore);
  }

  async close(): Promise<void> {
    await Promise.all([...this.chains.values()].map((chain) => chain.close()));
    await this.logs.close();
    await this.queues.close();
    this.redis?.disconnect();
    await this.shards.close();
    await this.db.$disconnect();
    await this.pool.end();
  }

  async #migrate(): Promise<void> {
    await migrateControl(this.pool);
    await this.shards.migrate();
    await skipUsedIds(this);
    await this.files.migrate();
    await this.chainStore.migrate();
  }
}
