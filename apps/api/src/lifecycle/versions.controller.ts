import { Body, Controller, Delete, Get, Param, Post, Put, Query } from "@nestjs/common";
import { Versions, type Page, type PageQuery, type VersionDetails } from "@sluice/control";
import { z } from "zod";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { pageOf, pageQuery, time } from "../http/shapes.ts";
import { healthShape } from "../monitoring/status-shape.ts";

const version = z.object({
  id: z.int(),
  label: z.string(),
  hash: z.string(),
  createdAt: time,
  state: z
    .enum(["current", "pending", "kept", "archived"])
    .describe(
      "`pending` goes live once it is at the head and can answer. `kept` still has its data, and is indexed only while it has a tag.",
    ),
  tags: z.array(z.string()),
  synced: z.boolean(),
  paused: z.boolean(),
  health: healthShape.nullable().describe("Null once it is archived."),
  waitingBecause: z.string().nullable().describe("Why a pending version is not current yet."),
  labelLeadsTo: z
    .object({ id: z.int(), label: z.string(), hash: z.string() })
    .nullable()
    .describe("Set if `<name>@<label>` leads to another version, which has the label too or has it as a tag."),
  sharedWith: z.array(z.string()).describe("The other subgraphs that a pause, a rewind or a prune of it reaches."),
});

const switchBody = z
  .strictObject({ switch: z.enum(["now", "synced"]).default("now").describe("When the version goes live.") })
  .prefault({});
type SwitchBody = z.output<typeof switchBody>;
const tagBody = z.strictObject({
  version: z.string().min(1).max(100).describe("A label, a tag, a hash or `id:<id>`."),
});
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
    summary: "Make a version, named by its label, tag, hash or `id:<id>`, the current one",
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

  @Get("rollback")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "The version that a rollback would make current, if any",
    response: z.object({ version: version.nullable() }),
  })
  async rollBackTarget(
    @ForTenant(Versions) versions: Versions,
    @Param("subgraph") name: string,
  ): Promise<{ version: VersionDetails | null }> {
    return { version: await versions.rollBackTarget(name) };
  }

  @Post("rollback")
  @Endpoint({
    ...change,
    summary: "Go back to the earlier version that served last and has not failed",
    body: switchBody,
  })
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
