import { Controller, Get, Inject, Param, Query } from "@nestjs/common";
import { Explorer, HEALTH_STATES, Visibility, type Listing, type Page } from "@sluice/control";
import { SubgraphCache } from "@sluice/platform";
import { z } from "zod";
import { Endpoint } from "../http/endpoint.ts";
import { pageOf, pageQuery, time } from "../http/shapes.ts";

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
const listQuery = pageQuery.extend({
  search: z.string().max(255).default("").describe("In the name, the description or the tenant's slug."),
  network: z.string().max(100).optional(),
});

@Controller("v1/explorer")
export class ExplorerController {
  constructor(
    @Inject(Explorer) private readonly explorer: Explorer,
    @Inject(SubgraphCache) private readonly subgraphs: SubgraphCache,
  ) {}

  @Get()
  @Endpoint({ access: "public", summary: "Search published subgraphs", query: listQuery, response: pageOf(listing) })
  async list(@Query() query: z.output<typeof listQuery>): Promise<Page<Listing>> {
    return this.explorer.search(query);
  }

  @Get(":owner/:subgraph")
  @Endpoint({
    access: "public",
    summary: "A published subgraph, with its schema",
    response: listing.extend({ schema: z.string() }),
  })
  async get(@Param("owner") slug: string, @Param("subgraph") name: string): Promise<Listing & { schema: string }> {
    const found = await this.explorer.find(slug, name);
    return { ...found, schema: (await this.subgraphs.get(found.hash)).schema.source };
  }
}
