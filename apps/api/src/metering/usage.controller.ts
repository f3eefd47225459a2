import { Controller, Get, Inject, Query } from "@nestjs/common";
import { countedDeployments, limitsOf, monthOf, PLAN_LIMITS, Platform } from "@sluice/platform";
import type { Tenant } from "@sluice/prisma";
import { z } from "zod";
import { monthlyCents } from "../billing/prices.ts";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { count, givenTime, listOf, time, type List } from "../http/shapes.ts";
import { Meter } from "./meter.ts";

const MAX_POINTS = 20_000;
const DEFAULT_SPAN_MS = 30 * 86_400_000;

/** What a series can be split by: the SQL for each point's group, and for that group's name. */
const GROUPS = {
  none: ["''", "''"],
  key: [`u."keyId"`, `coalesce((select name from control."ApiKey" where id = "group"), 'No key')`],
  subgraph: ["u.subgraph", `"group"`],
  deployment: [
    `u."deploymentId"::text`,
    `coalesce((select hash from control."Deployment" where id = "group"::int), 'Removed')`,
  ],
};

const usageQuery = z.object({
  month: z
    .string()
    .regex(/^2\d{3}-(0[1-9]|1[0-2])$/, "must be like 2026-01")
    .optional(),
});
const usage = z.object({
  month: z.string(),
  queries: count,
  errors: count.describe("Of the queries, those answered with errors."),
  deployments: count.describe("Those that the plan's limit counts now."),
  deliveries: count.describe("Webhook and alert messages that were delivered."),
  deploymentHours: count,
  storedBytes: count.describe("At the month's last sample."),
  includedQueries: count,
  estimatedCents: count.describe("A whole month of the present plan with these queries."),
  limits: PLAN_LIMITS,
});
const seriesQuery = z.object({
  from: givenTime.optional().describe("By default, 30 days before `to`."),
  to: givenTime.optional(),
  interval: z.enum(["hour", "day"]).default("day"),
  by: z.enum(["none", "key", "subgraph", "deployment"]).default("none"),
  subgraph: z.string().max(300).optional(),
});
const point = z.object({
  at: time,
  group: z.string(),
  name: z.string(),
  queries: count,
  errors: count,
  meanMs: z.number(),
  maxMs: z.number(),
});

@Controller("v1/tenants/:tenant/usage")
export class UsageController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Meter) private readonly meter: Meter,
  ) {}

  @Get()
  @Endpoint({
    access: "viewer",
    summary: "A month's usage; by default this month's",
    query: usageQuery,
    response: usage,
  })
  async get(
    @CurrentTenant() tenant: TenantWithPlan,
    @Query() { month = monthOf() }: z.output<typeof usageQuery>,
  ): Promise<z.output<typeof usage>> {
    const { db } = this.platform;
    const start = new Date(`${month}-01T00:00Z`);
    const hour = { gte: start, lt: new Date(Date.UTC(start.getUTCFullYear(), start.getUTCMonth() + 1)) };
    const tenantId = tenant.id;
    await this.meter.flush();
    const monthly = await db.monthlyUsage.aggregate({ where: { tenantId, month }, _sum: { queries: true } });
    const hourly = await db.queryUsage.aggregate({ where: { tenantId, hour }, _sum: { errors: true } });
    const hosting = await db.hostingUsage.aggregate({ where: { tenantId, hour }, _count: true, _max: { hour: true } });
    const stored = await db.hostingUsage.aggregate({
      where: { tenantId, hour: hosting._max.hour ?? start },
      _sum: { bytes: true },
    });
    const queries = Number(monthly._sum.queries);
    return {
      month,
      queries,
      errors: Number(hourly._sum.errors),
      deployments: await countedDeployments(db, tenantId),
      deliveries: (await db.monthlyDeliveries.findFirst({ where: { tenantId, month } }))?.deliveries ?? 0,
      deploymentHours: hosting._count,
      storedBytes: Number(stored._sum.bytes),
      includedQueries: tenant.plan.includedQueries,
      estimatedCents: monthlyCents(tenant.plan, queries),
      limits: limitsOf(tenant),
    };
  }

  @Get("series")
  @Endpoint({
    access: "viewer",
    summary: "Queries, errors and latency over time, in UTC",
    query: seriesQuery,
    response: listOf(point),
  })
  async series(
    @CurrentTenant() { id }: Tenant,
    @Query() query: z.output<typeof seriesQuery>,
  ): Promise<List<z.output<typeof point>>> {
    const { to = new Date(), from = new Date(to.getTime() - DEFAULT_SPAN_MS), interval, by, subgraph } = query;
    const [group, name] = GROUPS[by];
    await this.meter.flush();
    const { rows } = await this.platform.pool.query(
      `select *, ${name} as name from (
         select date_trunc($4, hour, 'UTC') as at, ${group} as "group", sum(queries) as queries, sum(errors) as errors,
           sum("totalMs") / sum(queries) as "meanMs", max("maxMs") as "maxMs"
         from control."QueryUsage" u
         where "tenantId" = $1 and hour >= date_trunc($4, $2::timestamptz, 'UTC') and hour <= $3
           and ($5::text is null or subgraph = $5)
         group by 1, 2 order by 1, 2 limit ${MAX_POINTS + 1}) points`,
      [id, from, to, interval, subgraph],
    );
    if (rows.length > MAX_POINTS)
      throw new ApiError("invalid", `That is over ${MAX_POINTS} points. Ask for a shorter time.`);
    return { items: rows };
  }
}
