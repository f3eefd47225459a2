import { lockUntilCommit, type Prisma, type SubgraphGroup } from "@sluice/prisma";
import { Refusal } from "../refusal.ts";
import { noteChange } from "../tenancy/audit.ts";
import { limitsOf } from "../tenancy/plan-limits.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import type { Directory } from "./directory.ts";
import { GROUP_MEMBERS, type GroupMember } from "../tenancy/group-members.ts";
import { lookUp } from "./tenant-view.ts";

export interface Group {
  name: string;
  members: GroupMember[];
  createdAt: Date;
}

/** A tenant's groups, each of which is one query URL over several subgraphs. */
export class Groups {
  readonly #scope: TenantScope;
  readonly #directory: Directory;

  constructor(scope: TenantScope, directory: Directory) {
    this.#scope = scope;
    this.#directory = directory;
  }

  async list(): Promise<Group[]> {
    const { db, tenantId } = this.#scope;
    return (await db.subgraphGroup.findMany({ where: { tenantId }, orderBy: { name: "asc" } })).map(parsed);
  }

  async get(name: string): Promise<Group> {
    return parsed(await this.#scope.db.subgraphGroup.findUniqueOrThrow({ where: this.#key(name) }));
  }

  /** Creates the group. If it exists, its members are replaced, unless `replace` is false. */
  async put(name: string, members: GroupMember[], replace = true): Promise<Group> {
    const { tenant, tenantId } = this.#scope;
    await this.#directory.refresh(tenantId);
    const view = await this.#directory.byId(tenantId);
    const missing = members.find(({ subgraph }) => !lookUp(view, { name: subgraph }));
    if (missing) throw new Refusal("invalid", `Member ${missing.alias}: nothing is deployed as ${missing.subgraph}`);
    const limit = limitsOf(tenant).groups ?? Infinity;
    return this.#scope.change(async (db, details) => {
      await lockUntilCommit(db, `groups of ${tenantId}`);
      const existing = await db.subgraphGroup.findMany({ where: { tenantId } });
      const before = existing.find((group) => group.name === name);
      if (before && !replace)
        throw new Refusal("conflict", `There is a group named ${name} already. Choose another name`);
      if (before) noteChange(details, name, { members: parsed(before).members }, { members });
      if (!before && existing.length >= limit) {
        throw new Refusal("quota_exceeded", `The plan allows ${limit} groups. A larger plan allows more.`);
      }
      const create = { tenantId, name, members };
      return parsed(
        await db.subgraphGroup.upsert({ where: this.#key(name), create, update: { members, lastHashes: {} } }),
      );
    });
  }

  async remove(name: string): Promise<void> {
    await this.#scope.change((db) => db.subgraphGroup.delete({ where: this.#key(name) }));
  }

  #key(name: string): Prisma.SubgraphGroupWhereUniqueInput {
    return { tenantId_name: { tenantId: this.#scope.tenantId, name } };
  }
}

function parsed({ name, members, createdAt }: SubgraphGroup): Group {
  return { name, members: GROUP_MEMBERS.parse(members), createdAt };
}
