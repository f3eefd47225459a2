import { Controller, Get, Query } from "@nestjs/common";
import { Monitoring, Visibility, type Page, type ServingVersion } from "@sluice/control";
import { z } from "zod";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { pageOf, pageQuery } from "../http/shapes.ts";
import { statusShape, toStatusView } from "./status-shape.ts";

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
  @Get()
  @Endpoint({ access: "viewer", summary: "Each subgraph's health", query: overviewQuery, response: pageOf(rowShape) })
  async list(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @Query() query: z.output<typeof overviewQuery>,
  ): Promise<Page<z.input<typeof rowShape>>> {
    const { items, total } = await monitoring.overview(query);
    return { total, items: items.map((row) => ({ ...row, current: shown(row.current), pending: shown(row.pending) })) };
  }
}

function shown(version: ServingVersion | null): z.input<typeof versionShape> {
  return version && { label: version.label, status: toStatusView(version.status) };
}
