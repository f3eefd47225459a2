import { Controller, Get, Inject, Param, Query } from "@nestjs/common";
import { LOG_LEVELS, LogQueryError, LogStoreUnavailableError, type LogEntry } from "@sluice/logstore";
import { Platform, readStatuses, storedTimings, timingsShape, type DeploymentStatus } from "@sluice/platform";
import type { Deployment, Tenant } from "@sluice/prisma";
import { namespaceOf, type StoredDeployment } from "@sluice/store";
import { z } from "zod";
import { contractOf } from "../from-contract/event-project.ts";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, Endpoint } from "../http/endpoint.ts";
import { adviceFor, adviceShape } from "./advice.ts";
import { deploymentNamed, versionQuery, type VersionQuery } from "./deployment-named.ts";
import { historyShape, readHistory, type History } from "./history.ts";
import { failureShape, statusShape, toStatusView } from "./status-shape.ts";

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

const detailShape = statusShape.extend({ sizeBytes: z.number().nullable(), nonFatalErrors: z.array(failureShape) });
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
});

const reading = { access: "viewer", deployKey: true, query: versionQuery } as const;

@Controller("v1/tenants/:tenant/subgraphs/:subgraph")
export class MonitoringController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get("status")
  @Endpoint({ ...reading, summary: "A version's health, progress and size", response: detailShape })
  async status(
    @CurrentTenant() tenant: Tenant,
    @Param("subgraph") name: string,
    @Query() { version }: VersionQuery,
  ): Promise<z.input<typeof detailShape>> {
    const status = await this.#status(await deploymentNamed(this.platform.db, tenant, name, version));
    const stored = await this.#stored(status);
    const failures = status.stored?.firstErrorBlock == null ? [] : await stored?.failures(SHOWN_FAILURES);
    return {
      ...toStatusView(status),
      sizeBytes: (await stored?.size())?.totalBytes ?? null,
      nonFatalErrors: failures?.filter(({ fatal }) => !fatal) ?? [],
    };
  }

  @Get("history")
  @Endpoint({ ...reading, summary: "Lag, rate and queries over time", query: historyQuery, response: historyShape })
  async history(
    @CurrentTenant() tenant: Tenant,
    @Param("subgraph") name: string,
    @Query() { version, hours }: z.output<typeof historyQuery>,
  ): Promise<History> {
    return readHistory(this.platform, await deploymentNamed(this.platform.db, tenant, name, version), hours);
  }

  @Get("profile")
  @Endpoint({ ...reading, summary: "Where a version's time and space go, with advice", response: profileShape })
  async profile(
    @CurrentTenant() tenant: Tenant,
    @Param("subgraph") name: string,
    @Query() { version }: VersionQuery,
  ): Promise<z.input<typeof profileShape>> {
    const deployment = await deploymentNamed(this.platform.db, tenant, name, version);
    const status = await this.#status(deployment);
    const report = await this.platform.db.deploymentReport.findUnique({ where: { deploymentId: deployment.id } });
    const timings = storedTimings(report?.timings);
    const tables = (await (await this.#stored(status))?.tableSizes()) ?? [];
    const { schema } = await this.platform.subgraphs.get(deployment.hash);
    const facts = { entityCount: status.stored?.entityCount ?? 0, keepsAllHistory: deployment.historyBlocks === null };
    return { timings, tables, advice: adviceFor({ schema, timings, tables, ...facts }) };
  }

  @Get("logs")
  @Endpoint({
    ...reading,
    summary: "A version's log, as `_logs` gives it",
    query: logQuery,
    response: z.array(logShape),
  })
  async logs(
    @CurrentTenant() tenant: Tenant,
    @Param("subgraph") name: string,
    @Query() { version, ...query }: z.output<typeof logQuery>,
  ): Promise<LogEntry[]> {
    const { hash } = await deploymentNamed(this.platform.db, tenant, name, version);
    return this.platform.logs.query({ tenant: tenant.id, subgraphId: hash }, query).catch((error: unknown) => {
      if (error instanceof LogQueryError) throw new ApiError("invalid", error.message);
      throw error instanceof LogStoreUnavailableError ? new ApiError("unavailable", error.message) : error;
    });
  }

  @Get("schema")
  @Endpoint({ ...reading, summary: "A version's schema.graphql", response: schemaShape })
  async schema(
    @CurrentTenant() tenant: Tenant,
    @Param("subgraph") name: string,
    @Query() { version }: VersionQuery,
  ): Promise<z.input<typeof schemaShape>> {
    const { hash } = await deploymentNamed(this.platform.db, tenant, name, version);
    const subgraph = await this.platform.subgraphs.get(hash);
    return { source: subgraph.schema.source, generated: contractOf(subgraph) !== null };
  }

  async #status({ id, hash }: Deployment): Promise<DeploymentStatus> {
    const [status] = await readStatuses(this.platform, { id });
    if (!status) throw new ApiError("not_found", `The deployment ${hash} has been removed`);
    return status;
  }

  /** Null while it has no tables that can be read. */
  async #stored({ deployment: { id, hash, shard }, stored }: DeploymentStatus): Promise<StoredDeployment | null> {
    const { shards, subgraphs } = this.platform;
    return stored && shards.get(shard).deployment(namespaceOf(id), (await subgraphs.get(hash)).schema);
  }
}
