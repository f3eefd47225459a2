import { Body, Controller, Delete, Get, Param, Post, Put, Query } from "@nestjs/common";
import { Versions, type Page, type PageQuery, type VersionDetails } from "@sluice/control";
import { z } from "zod";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { pageOf, pageQuery, time } from "../http/shapes.ts";

const version = z.object({
  id: z.int(),
  label: z.string(),
  hash: z.string(),
  createdAt: time,
  state: z
    .enum(["current", "pending", "kept", "archived"])
    .describe("`pending` goes live once synced. `kept` still has its data, and is indexed only while it has a tag."),
  tags: z.array(z.string()),
  synced: z.boolean(),
  paused: z.boolean(),
});

const switchBody = z
  .strictObject({ switch: z.enum(["now", "synced"]).default("now").describe("When the version goes live.") })
  .prefault({});
type SwitchBody = z.output<typeof switchBody>;
const tagBody = z.strictObject({ version: z.string().min(1).max(100).describe("A label, a tag or a hash.") });
const tagParams = z.object({
  tag: z.string().regex(/^[a-z\d][\w.-]{0,63}$/i, "a tag has up to 64 letters, digits, `.`, `-` and `_`"),
});
const change = { access: "developer", deployKey: true, response: version } as const;

@Controller("v1/tenants/:tenant/subgraphs/:subgraph")
export class VersionsController {
  @Get("versions")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "List versions, newest first",
    query: pageQuery,
    response: pageOf(version),
  })
  list(
    @ForTenant(Versions) versions: Versions,
    @Param("subgraph") name: string,
    @Query() query: PageQuery,
  ): Promise<Page<VersionDetails>> {
    return versions.list(name, query);
  }

  @Post("versions/:version/promote")
  @Endpoint({
    ...change,
    summary: "Make a version, named by its label, tag or hash, the current one",
    body: switchBody,
  })
  promote(
    @ForTenant(Versions) versions: Versions,
    @Param("subgraph") name: string,
    @Param("version") version: string,
    @Body() body: SwitchBody,
  ): Promise<VersionDetails> {
    return versions.promote(name, version, body.switch);
  }

  @Post("rollback")
  @Endpoint({ ...change, summary: "Make the version before the current one current", body: switchBody })
  rollBack(
    @ForTenant(Versions) versions: Versions,
    @Param("subgraph") name: string,
    @Body() body: SwitchBody,
  ): Promise<VersionDetails> {
    return versions.rollBack(name, body.switch);
  }

  @Post("versions/:version/archive")
  @Endpoint({ ...change, summary: "Stop indexing and serving a version, and remove its tags", whileSuspended: true })
  archive(
    @ForTenant(Versions) versions: Versions,
    @Param("subgraph") name: string,
    @Param("version") version: string,
  ): Promise<VersionDetails> {
    return versions.archive(name, version);
  }

  @Put("tags/:tag")
  @Endpoint({ ...change, summary: "Create a tag, or move it", params: tagParams, body: tagBody })
  tag(
    @ForTenant(Versions) versions: Versions,
    @Param("subgraph") name: string,
    @Param("tag") tag: string,
    @Body() { version }: z.output<typeof tagBody>,
  ): Promise<VersionDetails> {
    return versions.tag(name, version, tag);
  }

  @Delete("tags/:tag")
  @Endpoint({ ...change, summary: "Remove a tag" })
  untag(
    @ForTenant(Versions) versions: Versions,
    @Param("subgraph") name: string,
    @Param("tag") tag: string,
  ): Promise<VersionDetails> {
    return versions.untag(name, tag);
  }
}
