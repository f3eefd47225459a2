import { Controller, Get, Inject, Query } from "@nestjs/common";
import { HEALTH_STATES, Platform, QUEUE_NAMES, readStatuses, REPORT_LIFE_MS, within } from "@sluice/platform";
import { z } from "zod";
import { Endpoint } from "../http/endpoint.ts";
import { pageOf, pageQuery, time, type Page } from "../http/shapes.ts";
import { statusShape, toStatusView } from "./status-shape.ts";

const ANSWER_MS = 3000;
const WORST_FIRST = ["failed", "stalled", "behind", "syncing", "paused", "synced"];

const deploymentsQuery = pageQuery.extend({ state: z.enum(HEALTH_STATES).optional() });
const deploymentShape = statusShape.extend({
  id: z.int(),
  tenant: z.string(),
  subgraphs: z.array(z.string()),
  shard: z.string(),
  worker: z.string().nullable(),
  move: z.object({ progress: z.number() }).nullable().describe("A move to another shard that is under way"),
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
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get("deployments")
  @Endpoint({
    access: "admin",
    summary: "Every tenant's deployments, the least healthy first",
    query: deploymentsQuery,
    response: pageOf(deploymentShape),
  })
  async deployments(
    @Query() { state, offset, limit }: z.output<typeof deploymentsQuery>,
  ): Promise<Page<z.input<typeof deploymentShape>>> {
    const all = (await readStatuses(this.platform, { unusedSince: null }))
      .filter(({ health }) => !state || health.state === state)
      .sort(({ health: a }, { health: b }) => {
        return WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state) || (b.lagBlocks ?? 0) - (a.lagBlocks ?? 0);
      });
    const page = all.slice(offset, offset + limit);
    const versions = await this.platform.db.version.findMany({
      where: { deploymentId: { in: page.map(({ deployment }) => deployment.id) } },
      select: { deploymentId: true, subgraph: { select: { name: true } } },
    });
    const moves = await this.platform.db.operation.findMany({ where: { kind: "move", state: "open" } });
    const items = page.map((status) => {
      const { id, shard } = status.deployment;
      const names = versions.flatMap(({ deploymentId, subgraph }) => (deploymentId === id ? subgraph.name : []));
      const { tenant, worker } = status;
      const move = moves.find(({ deploymentId }) => deploymentId === id) ?? null;
      return { ...toStatusView(status), id, shard, tenant, worker, move, subgraphs: [...new Set(names)] };
    });
    return { items, total: all.length };
  }

  @Get("system")
  @Endpoint({ access: "admin", summary: "Workers with their providers, queues and shards", response: systemShape })
  async system(): Promise<object> {
    const { db, queues, shards } = this.platform;
    const placed = await db.deployment.groupBy({ by: "shard", _count: true });
    const describeQueue = async (name: (typeof QUEUE_NAMES)[number]): Promise<object> => {
      const request = queues.queue(name).getJobCounts("waiting", "prioritized", "active", "delayed");
      const counts = await within(ANSWER_MS, request).catch(() => null);
      return { name, jobs: counts && { ...counts, waiting: (counts.waiting ?? 0) + (counts.prioritized ?? 0) } };
    };
    const describeShard = async ({ name, pool }: (typeof shards.all)[number]): Promise<object> => {
      const request = pool.query<{ bytes: number }>("select pg_database_size(current_database())::float8 as bytes");
      const bytes = (await within(ANSWER_MS, request).catch(() => null))?.rows[0]?.bytes ?? null;
      return { name, bytes, deployments: placed.find(({ shard }) => shard === name)?._count ?? 0 };
    };
    const workers = await db.worker.findMany({
      where: { seenAt: { gt: new Date(Date.now() - REPORT_LIFE_MS) } },
      include: { _count: { select: { leases: true } } },
      orderBy: { id: "asc" },
    });
    return {
      workers: workers.map((worker) => ({ ...worker, deployments: worker._count.leases })),
      queues: await Promise.all(QUEUE_NAMES.map(describeQueue)),
      shards: await Promise.all(shards.all.map(describeShard)),
    };
  }
}
