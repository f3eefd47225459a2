import type { ApiKey } from "@sluice/prisma";
import { newKey } from "../secrets.ts";
import { noteChange } from "../tenancy/audit.ts";
import { monthOf } from "../tenancy/plan-limits.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import { assertRoomForKey } from "./key-limit.ts";

export type ApiKeyTerms = Partial<
  Pick<ApiKey, "name" | "origins" | "subgraphs" | "queriesPerMinute" | "monthlyCapCents" | "expiresAt">
>;

export interface ApiKeyWithUsage extends ApiKey {
  /** Answered this month. */
  queries: number;
  lastUsedAt: Date | null;
}

/** The keys with which a tenant's dApps query. */
export class ApiKeys {
  readonly #scope: TenantScope;

  constructor(scope: TenantScope) {
    this.#scope = scope;
  }

  async list(): Promise<ApiKeyWithUsage[]> {
    const keys = await this.#scope.db.apiKey.findMany({ where: this.#inForce(), orderBy: { createdAt: "desc" } });
    return keys.map(await this.#usageAdder());
  }

  async create(terms: ApiKeyTerms & { name: string }): Promise<ApiKeyWithUsage & { key: string }> {
    const { secret: key, ...stored } = newKey();
    const created = await this.#scope.change(async ({ apiKey }) => {
      assertRoomForKey(await apiKey.count({ where: this.#inForce() }));
      return apiKey.create({ data: { ...terms, ...stored, tenantId: this.#scope.tenantId } });
    });
    return { ...created, key, queries: 0, lastUsedAt: null };
  }

  async update(id: string, data: ApiKeyTerms): Promise<ApiKeyWithUsage> {
    const updated = await this.#scope.change(async ({ apiKey }, details) => {
      const before = await apiKey.findUniqueOrThrow({ where: { id, ...this.#inForce() } });
      const after = await apiKey.update({ where: { id, ...this.#inForce() }, data });
      noteChange(details, before.name, before, after, Object.keys(data));
      return after;
    });
    return (await this.#usageAdder())(updated);
  }

  /** The old secret is kept as a revoked key, so that a bootstrap setting cannot bring it back. */
  async rotate(id: string): Promise<ApiKeyWithUsage & { key: string }> {
    const { secret: key, ...data } = newKey();
    const rotated = await this.#scope.change(async ({ apiKey }, details) => {
      const { tenantId, name, hash, prefix } = await apiKey.findUniqueOrThrow({ where: { id, ...this.#inForce() } });
      const updated = await apiKey.update({ where: { id }, data });
      noteChange(details, name, { prefix }, { prefix: updated.prefix });
      await apiKey.create({ data: { tenantId, name, hash, prefix, revokedAt: new Date() } });
      return updated;
    });
    return { ...(await this.#usageAdder())(rotated), key };
  }

  async revoke(id: string): Promise<void> {
    const where = { id, ...this.#inForce() };
    await this.#scope.change(async ({ apiKey }, details) => {
      const { name, prefix } = await apiKey.update({ where, data: { revokedAt: new Date() } });
      Object.assign(details, { name, prefix });
    });
  }

  #inForce(): { tenantId: string; revokedAt: null } {
    return { tenantId: this.#scope.tenantId, revokedAt: null };
  }

  /** Reads the tenant's usage once, and gives a function that adds a key's share to it. */
  async #usageAdder(): Promise<(key: ApiKey) => ApiKeyWithUsage> {
    const { db, tenantId } = this.#scope;
    const rows = await db.monthlyUsage.findMany({ where: { tenantId }, orderBy: { month: "asc" } });
    const latest = new Map(rows.map((row) => [row.keyId, row]));
    return (key) => {
      const { month, queries, lastUsedAt = null } = latest.get(key.id) ?? {};
      return { ...key, lastUsedAt, queries: month === monthOf() ? Number(queries) : 0 };
    };
  }
}
