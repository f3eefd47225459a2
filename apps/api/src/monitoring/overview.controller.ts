import { Controller, Get, Inject, Query } from "@nestjs/common";
import { Platform, readStatuses } from "@sluice/platform";
import { Visibility, type Tenant } from "@sluice/prisma";
import { z } from "zod";
import { CurrentTenant, Endpoint } from "../http/endpoint.ts";
import { containing, pageOf, pageQuery, slice, type Page } from "../http/shapes.ts";
import { statusShape, toStatusView } from "./status-shape.ts";

const DAY_MS = 86_400_000;

const versionShape = z.object({ label: z.string(), status: statusShape }).nullable();
const rowShape = z.object({
  name: z.string(),
  description: z.string().nullable(),
  visibility: z.enum(Visibility),
  current: versionShape,
  pending: versionShape,
  queries: z.int().describe("In the last 24 hours"),
});
const overviewQuery = pageQuery.extend({ search: z.string().max(255).default("") });

@Controller("v1/tenants/:tenant/statuses")
export class OverviewController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get()
  @Endpoint({ access: "viewer", summary: "Each subgraph's health", query: overviewQuery, response: pageOf(rowShape) })
  async list(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Query() { search, ...page }: z.output<typeof overviewQuery>,
  ): Promise<Page<z.input<typeof rowShape>>> {
    const { db } = this.platform;
    const where = { tenantId, name: containing(search) };
    const include = { currentVersion: true, pendingVersion: true };
    const subgraphs = await db.subgraph.findMany({ where, include, orderBy: { name: "asc" }, ...slice(page) });
    const ids = subgraphs.flatMap((row) =>
      [row.currentVersion, row.pendingVersion].flatMap((v) => v?.deploymentId ?? []),
    );
    const [total, statuses, usage] = await Promise.all([
      db.subgraph.count({ where }),
      readStatuses(this.platform, { tenantId, id: { in: ids } }),
      db.queryUsage.groupBy({
        by: "subgraph",
        where: { tenantId, hour: { gt: new Date(Date.now() - DAY_MS) } },
        _sum: { queries: true },
      }),
    ]);
    const describe = (version: { label: string; hash: string } | null): z.input<typeof versionShape> => {
      const status = statuses.find(({ deployment }) => deployment.hash === version?.hash);
      return version && status ? { label: version.label, status: toStatusView(status) } : null;
    };
    const items = subgraphs.map((subgraph) => ({
      ...subgraph,
      current: describe(subgraph.currentVersion),
      pending: describe(subgraph.pendingVersion),
      queries: usage.find((row) => row.subgraph === subgraph.name)?._sum.queries ?? 0,
    }));
    return { items, total };
  }
}
