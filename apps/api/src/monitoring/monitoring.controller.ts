import { Controller, Get, Inject, Param, Query } from "@nestjs/common";
import { Monitoring, Refusal, type DeploymentStatus, type History } from "@sluice/control";
import { LOG_LEVELS, LogQueryError, LogStoreUnavailableError, type LogEntry, type LogStore } from "@sluice/logstore";
import { providerBillShape, SubgraphCache, timingsShape } from "@sluice/platform";
import { namespaceOf, sqlTableNames, Shards, type StoredDeployment } from "@sluice/store";
import { z } from "zod";
import { versionQuery, type VersionQuery } from "../deploy/shapes.ts";
import { contractOf } from "../from-contract/event-project.ts";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { InjectLogStore } from "../http/providers.ts";
import { adviceFor, adviceShape } from "./advice.ts";
import { failureShape, historyShape, statusShape, toFailureView, toStatusView } from "./status-shape.ts";

const SHOWN_FAILURES = 20;

const historyQuery = versionQuery.extend({ hours: z.coerce.number().min(0.01).max(24).default(1) });
const logQuery = versionQuery.extend({
  level: z.string().optional(),
  from: z.string().optional(),
  to: z.string().optional(),
  search: z.string().optional(),
  first: z.coerce.number().optional(),
  skip: z.coerce.number().optional(),
  orderDirection: z.enum(["asc", "desc"]).optional(),
});

const detailShape = statusShape.extend({
  sizeBytes: z.number().nullable(),
  nonFatalErrors: z.array(failureShape),
  providerBill: providerBillShape,
});
const profileShape = z.object({
  timings: timingsShape,
  tables: z.array(
    z.object({ type: z.string(), rows: z.number().describe("Estimated, with old versions"), bytes: z.number() }),
  ),
  advice: z.array(adviceShape),
});
const logShape = z.object({
  id: z.string(),
  subgraphId: z.string(),
  timestamp: z.string(),
  level: z.enum(LOG_LEVELS),
  text: z.string(),
  arguments: z.array(z.object({ key: z.string(), value: z.string() })),
  meta: z.object({ module: z.string(), line: z.int(), column: z.int() }),
});

const schemaShape = z.object({
  source: z.string(),
  generated: z.boolean().describe("Whether it was generated from a contract"),
  sqlTables: z.array(z.string()).describe("The tables, as SQL queries name them"),
});

const reading = { access: "viewer", deployKey: true, query: versionQuery } as const;

@Controller("v1/tenants/:tenant/subgraphs/:subgraph")
export class MonitoringController {
  constructor(
    @Inject(Shards) private readonly shards: Shards,
    @Inject(SubgraphCache) private readonly subgraphs: SubgraphCache,
    @InjectLogStore() private readonly logStore: LogStore,
  ) {}

  @Get("status")
  @Endpoint({ ...reading, summary: "A version's health, progress and size", response: detailShape })
  async status(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @Param("subgraph") name: string,
    @Query() { version }: VersionQuery,
  ): Promise<z.input<typeof detailShape>> {
    const status = await monitoring.status(name, version);
    const stored = await this.#stored(status);
    const failures = status.stored?.firstErrorBlock == null ? [] : await stored?.failures(SHOWN_FAILURES);
    return {
      ...toStatusView(status),
      sizeBytes: (await stored?.size())?.totalBytes ?? null,
      nonFatalErrors: failures?.filter(({ fatal }) => !fatal).map(toFailureView) ?? [],
      providerBill: (await monitoring.timings(status.deployment)).providerBill,
    };
  }

  @Get("history")
  @Endpoint({ ...reading, summary: "Lag, rate and queries over time", query: historyQuery, response: historyShape })
  async history(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @Param("subgraph") name: string,
    @Query() { version, hours }: z.output<typeof historyQuery>,
  ): Promise<History> {
    return monitoring.history(name, version, hours);
  }

  @Get("profile")
  @Endpoint({ ...reading, summary: "Where a version's time and space go, with advice", response: profileShape })
  async profile(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @Param("subgraph") name: string,
    @Query() { version }: VersionQuery,
  ): Promise<z.input<typeof profileShape>> {
    const status = await monitoring.status(name, version);
    const { deployment } = status;
    const timings = await monitoring.timings(deployment);
    const tables = (await (await this.#stored(status))?.tableSizes()) ?? [];
    const { schema, manifest } = await this.subgraphs.get(deployment.hash);
    const facts = { entityCount: status.stored?.entityCount ?? 0, keepsAllHistory: deployment.historyBlocks === null };
    return {
      timings,
      tables,
      advice: adviceFor({ schema, specVersion: manifest.specVersion, timings, tables, ...facts }),
    };
  }

  @Get("logs")
  @Endpoint({
    ...reading,
    summary: "A version's log, as `_logs` gives it",
    query: logQuery,
    response: z.array(logShape),
  })
  async logs(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @Param("subgraph") name: string,
    @Query() { version, ...query }: z.output<typeof logQuery>,
  ): Promise<LogEntry[]> {
    const { tenantId, hash } = await monitoring.deployment(name, version);
    return this.logStore.query({ tenant: tenantId, subgraphId: hash }, query).catch((error: unknown) => {
      if (error instanceof LogQueryError) throw new Refusal("invalid", error.message);
      throw error instanceof LogStoreUnavailableError ? new Refusal("unavailable", error.message) : error;
    });
  }

  @Get("schema")
  @Endpoint({ ...reading, summary: "A version's schema.graphql", response: schemaShape })
  async schema(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @Param("subgraph") name: string,
    @Query() { version }: VersionQuery,
  ): Promise<z.input<typeof schemaShape>> {
    const { hash } = await monitoring.deployment(name, version);
    const subgraph = await this.subgraphs.get(hash);
    return {
      source: subgraph.schema.source,
      generated: contractOf(subgraph) !== null,
      sqlTables: sqlTableNames(subgraph.schema),
    };
  }

  /** Null while it has no tables that can be read. */
  async #stored({ deployment: { id, hash, shard }, stored }: DeploymentStatus): Promise<StoredDeployment | null> {
    const { shards, subgraphs } = this;
    return stored && shards.get(shard).deployment(namespaceOf(id), (await subgraphs.get(hash)).schema);
  }
}
