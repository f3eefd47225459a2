import { Controller, Get, Inject, Query } from "@nestjs/common";
import { HEALTH_STATES, System, type Page, type SystemReport } from "@sluice/control";
import { z } from "zod";
import { Endpoint } from "../http/endpoint.ts";
import { pageOf, pageQuery, time } from "../http/shapes.ts";
import { ProviderChecks } from "./provider-checks.ts";
import { statusShape, toStatusView } from "./status-shape.ts";

const deploymentsQuery = pageQuery.extend({ state: z.enum(HEALTH_STATES).optional() });
const deploymentShape = statusShape.extend({
  id: z.int(),
  tenant: z.string(),
  subgraphs: z.array(z.string()),
  shard: z.string(),
  worker: z.string().nullable(),
  move: z
    .object({
      progress: z.number(),
      shard: z.string().nullable(),
      error: z.string().nullable().describe("Why its last try failed"),
    })
    .nullable()
    .describe("A move to another shard that is under way"),
});

const providerShape = z.object({
  network: z.string(),
  label: z.string(),
  capabilities: z.array(z.string()),
  healthy: z.boolean(),
  head: z.number().nullable(),
  requests: z.number(),
  errors: z.number(),
  seconds: z.number(),
  lastError: z.string().nullable(),
});
const systemShape = z.object({
  workers: z.array(
    z.object({
      host: z.string(),
      startedAt: time,
      seenAt: time,
      deployments: z.int(),
      memoryBytes: z.number(),
      providers: z.array(providerShape),
    }),
  ),
  queues: z.array(
    z.object({
      name: z.string(),
      jobs: z
        .object({ waiting: z.int(), active: z.int(), delayed: z.int() })
        .nullable()
        .describe("Null if unreachable"),
    }),
  ),
  shards: z.array(
    z.object({ name: z.string(), deployments: z.int(), bytes: z.number().nullable().describe("Null if unreachable") }),
  ),
});

@Controller("v1/admin")
export class SystemController {
  constructor(
    @Inject(System) private readonly installation: System,
    @Inject(ProviderChecks) private readonly providerChecks: ProviderChecks,
  ) {}

  @Get("deployments")
  @Endpoint({
    access: "admin",
    summary: "Every tenant's deployments, the least healthy first",
    query: deploymentsQuery,
    response: pageOf(deploymentShape),
  })
  async deployments(@Query() query: z.output<typeof deploymentsQuery>): Promise<Page<z.input<typeof deploymentShape>>> {
    const { items, total } = await this.installation.deployments(query);
    return {
      total,
      items: items.map((each) => ({
        ...each,
        ...toStatusView(each),
        id: each.deployment.id,
        shard: each.deployment.shard,
      })),
    };
  }

  @Get("system")
  @Endpoint({ access: "admin", summary: "Workers with their providers, queues and shards", response: systemShape })
  async system(): Promise<SystemReport> {
    this.providerChecks.ping();
    const report = await this.installation.report();
    const workers = report.workers.map((worker) => {
      const providers = z.array(providerShape).parse(worker.providers);
      return { ...worker, providers: providers.map((provider) => this.providerChecks.correct(provider)) };
    });
    return { ...report, workers };
  }
}
