import { Controller, Get, Inject, Param, Query } from "@nestjs/common";
import { HEALTH_STATES, Platform, readStatuses } from "@sluice/platform";
import { Visibility, type Prisma } from "@sluice/prisma";
import { z } from "zod";
import { ApiError } from "../http/api-error.ts";
import { Endpoint } from "../http/endpoint.ts";
import { containing, pageOf, pageQuery, slice, time, type Page } from "../http/shapes.ts";

const PUBLISHED: Prisma.SubgraphWhereInput = {
  visibility: { not: "private" },
  tenant: { suspendedFor: null, deletedAt: null },
  currentVersion: { deploymentId: { not: null } },
};

const listing = z.object({
  tenant: z.string(),
  name: z.string(),
  description: z.string().nullable(),
  visibility: z.enum(Visibility),
  network: z.string(),
  label: z.string(),
  hash: z.string(),
  deployedAt: time,
  state: z.enum(HEALTH_STATES),
  block: z.int().nullable(),
  chainBlock: z.int().nullable(),
});
type Listing = z.output<typeof listing>;
const listQuery = pageQuery.extend({
  search: z.string().max(255).default("").describe("In the name, the description or the tenant's slug."),
  network: z.string().max(100).optional(),
});

@Controller("v1/explorer")
export class ExplorerController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get()
  @Endpoint({ access: "public", summary: "Search published subgraphs", query: listQuery, response: pageOf(listing) })
  async list(@Query() query: z.output<typeof listQuery>): Promise<Page<Listing>> {
    const text = containing(query.search);
    const where = {
      AND: PUBLISHED,
      OR: [{ name: text }, { description: text }, { tenant: { slug: text } }],
      currentVersion: { deployment: { network: query.network } },
    };
    return {
      items: await this.#listings(where, slice(query)),
      total: await this.platform.db.subgraph.count({ where }),
    };
  }

  @Get(":owner/:subgraph")
  @Endpoint({
    access: "public",
    summary: "A published subgraph, with its schema",
    response: listing.extend({ schema: z.string() }),
  })
  async get(@Param("owner") slug: string, @Param("subgraph") name: string): Promise<Listing & { schema: string }> {
    const [found] = await this.#listings({ AND: PUBLISHED, name, tenant: { slug } });
    if (!found) throw new ApiError("not_found", `${slug} has published no subgraph named ${name}`);
    return { ...found, schema: (await this.platform.subgraphs.get(found.hash)).schema.source };
  }

  async #listings(where: Prisma.SubgraphWhereInput, page = {}): Promise<Listing[]> {
    const include = { currentVersion: true };
    const subgraphs = await this.platform.db.subgraph.findMany({
      where,
      include,
      orderBy: [{ name: "asc" }, { id: "asc" }],
      ...page,
    });
    const ids = subgraphs.flatMap(({ currentVersion }) => currentVersion?.deploymentId ?? []);
    const statuses = await readStatuses(this.platform, { id: { in: ids } });
    return subgraphs.flatMap(({ currentVersion: version, ...subgraph }) => {
      const status = statuses.find(({ deployment }) => deployment.id === version?.deploymentId);
      if (!status || !version) return [];
      const { tenant, deployment, health, stored, chainHead } = status;
      const progress = {
        state: health.state,
        block: stored?.head?.number ?? null,
        chainBlock: chainHead?.number ?? null,
      };
      return {
        ...subgraph,
        ...version,
        ...progress,
        tenant,
        network: deployment.network,
        deployedAt: version.createdAt,
      };
    });
  }
}
