import { lockUntilCommit, type Prisma, type SubgraphGroup } from "@sluice/prisma";
import { Refusal } from "../refusal.ts";
import { limitsOf } from "../tenancy/plan-limits.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import type { Directory } from "./directory.ts";
import { GROUP_MEMBERS, type GroupMember } from "./group-members.ts";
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

  /** Creates the group, or replaces its members. */
  async put(name: string, members: GroupMember[]): Promise<Group> {
    const { tenant, tenantId } = this.#scope;
    await this.#directory.refresh(tenantId);
    const view = await this.#directory.byId(tenantId);
    const missing = members.find(({ subgraph }) => !lookUp(view, { name: subgraph }));
    if (missing) throw new Refusal("invalid", `Member ${missing.alias}: nothing is deployed as ${missing.subgraph}`);
    const limit = limitsOf(tenant).groups ?? Infinity;
    return this.#scope.change(async (db) => {
      await lockUntilCommit(db, `groups of ${tenantId}`);
      const existing = await db.subgraphGroup.findMany({ where: { tenantId }, select: { name: true } });
      if (!existing.some((group) => group.name === name) && existing.length >= limit) {
        throw new Refusal("quota_exceeded", `The plan allows ${limit} groups. A larger plan allows more.`);
      }
      const create = { tenantId, name, members };
      return parsed(await db.subgraphGroup.upsert({ where: this.#key(name), create, update: { members } }));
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
