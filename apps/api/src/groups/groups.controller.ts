import { Body, Controller, Delete, Get, Param, Put } from "@nestjs/common";
import { GROUP_MEMBERS, Groups, type Group } from "@sluice/control";
import { publicUrlOf, type Settings } from "@sluice/platform";
import { z } from "zod";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { InjectSettings } from "../http/providers.ts";
import { time } from "../http/shapes.ts";

const params = z.object({ group: z.string().regex(/^[\w-]{1,64}$/, "must be 1 to 64 letters, digits, - or _") });
const body = z.strictObject({
  members: GROUP_MEMBERS,
  replace: z.boolean().default(true).describe("False refuses a name that is in use."),
});
const GROUP = z.object({ name: z.string(), members: GROUP_MEMBERS, queryUrl: z.string(), createdAt: time });
type ShownGroup = z.output<typeof GROUP>;

@Controller("v1/tenants/:tenant/groups")
export class GroupsController {
  constructor(@InjectSettings() private readonly settings: Settings) {}

  @Get()
  @Endpoint({ access: "viewer", summary: "List the groups of subgraphs", response: z.array(GROUP) })
  async list(@ForTenant(Groups) groups: Groups): Promise<ShownGroup[]> {
    return (await groups.list()).map((group) => this.#shown(group));
  }

  @Get(":group")
  @Endpoint({ access: "viewer", summary: "Read a group", params, response: GROUP })
  async get(@ForTenant(Groups) groups: Groups, @Param("group") name: string): Promise<ShownGroup> {
    return this.#shown(await groups.get(name));
  }

  @Put(":group")
  @Endpoint({ access: "developer", summary: "Create a group, or replace its members", params, body, response: GROUP })
  async put(
    @ForTenant(Groups) groups: Groups,
    @Param("group") name: string,
    @Body() { members, replace }: z.output<typeof body>,
  ): Promise<ShownGroup> {
    return this.#shown(await groups.put(name, members, replace));
  }

  @Delete(":group")
  @Endpoint({ access: "developer", summary: "Delete a group; its subgraphs stay", params, status: 204 })
  remove(@ForTenant(Groups) groups: Groups, @Param("group") name: string): Promise<void> {
    return groups.remove(name);
  }

  #shown(group: Group): ShownGroup {
    return { ...group, queryUrl: `${publicUrlOf(this.settings)}/subgraphs/group/${group.name}` };
  }
}
