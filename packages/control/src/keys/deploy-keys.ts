import type { DeployKey } from "@sluice/prisma";
import { newKey } from "../secrets.ts";
import { noteChange } from "../tenancy/audit.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import { assertRoomForKey } from "./key-limit.ts";

export type DeployKeyTerms = Partial<Pick<DeployKey, "name" | "subgraphs">>;

/** The keys with which a tenant deploys. */
export class DeployKeys {
  readonly #scope: TenantScope;

  constructor(scope: TenantScope) {
    this.#scope = scope;
  }

  async list(): Promise<DeployKey[]> {
    const keys = await this.#scope.db.deployKey.findMany({ where: this.#inForce(), orderBy: { createdAt: "desc" } });
    return keys;
  }

  async create(terms: DeployKeyTerms & { name: string }): Promise<DeployKey & { key: string }> {
    const { secret: key, ...stored } = newKey();
    const created = await this.#scope.change(async ({ deployKey }) => {
      assertRoomForKey(await deployKey.count({ where: this.#inForce() }));
      return deployKey.create({ data: { ...terms, ...stored, tenantId: this.#scope.tenantId } });
    });
    return { ...created, key };
  }

  async update(id: string, data: DeployKeyTerms): Promise<DeployKey> {
    const updated = await this.#scope.change(async ({ deployKey }, details) => {
      const before = await deployKey.findUniqueOrThrow({ where: { id, ...this.#inForce() } });
      const after = await deployKey.update({ where: { id, ...this.#inForce() }, data });
      noteChange(details, before.name, before, after, Object.keys(data));
      return after;
    });
    return updated;
  }

  /** The old secret is kept as a revoked key, so that a bootstrap setting cannot bring it back. */
  async rotate(id: string): Promise<DeployKey & { key: string }> {
    const { secret: key, ...data } = newKey();
    const rotated = await this.#scope.change(async ({ deployKey }, details) => {
      const { tenantId, name, hash, prefix } = await deployKey.findUniqueOrThrow({ where: { id, ...this.#inForce() } });
      const updated = await deployKey.update({ where: { id }, data });
      noteChange(details, name, { prefix }, { prefix: updated.prefix });
      await deployKey.create({ data: { tenantId, name, hash, prefix, revokedAt: new Date() } });
      return updated;
    });
    return { ...rotated, key };
  }

  async revoke(id: string): Promise<void> {
    const where = { id, ...this.#inForce() };
    await this.#scope.change(async ({ deployKey }, details) => {
      const { name, prefix } = await deployKey.update({ where, data: { revokedAt: new Date() } });
      Object.assign(details, { name, prefix });
    });
  }

  #inForce(): { tenantId: string; revokedAt: null } {
    return { tenantId: this.#scope.tenantId, revokedAt: null };
  }
}
