import type { Settings } from "@sluice/platform";
import { lockUntilCommit, type PrismaClient } from "@sluice/prisma";
import { hashOf, newKey } from "../secrets.ts";
import type { TenantWithPlan } from "../tenancy/tenant-scope.ts";
import { OPERATOR_TENANT } from "./membership.ts";
import { issueLink } from "./tickets.ts";

export interface OperatorKeys {
  deployKey?: string;
  apiKey?: string;
}

export interface Bootstrapped extends OperatorKeys {
  tenant: TenantWithPlan;
  /** Makes whoever opens it an admin. There is one until the first admin exists. */
  adminLink: string | null;
}

/** The operator's own tenant, which exists from the first start on. */
export class OperatorTenant {
  readonly #db: PrismaClient;
  readonly #settings: Settings;

  constructor(db: PrismaClient, settings: Settings) {
    this.#db = db;
    this.#settings = settings;
  }

  /**
   * Creates the tenant if it is missing. Its keys are those in the settings, or new ones at the first start. A key is
   * returned if it works and its secret is known: from the settings, from `remembered`, or because it is new.
   */
  async ensure(remembered: OperatorKeys = {}): Promise<Bootstrapped> {
    const { BOOTSTRAP_API_KEY, BOOTSTRAP_DEPLOY_KEY } = this.#settings;
    const operator = await this.#db.$transaction(async (db) => {
      await lockUntilCommit(db, "bootstrap");
      const query = { where: { slug: OPERATOR_TENANT }, include: { plan: true } };
      const existing = await db.tenant.findUnique(query);
      const data = { slug: OPERATOR_TENANT, name: "Default", planId: "unlimited" };
      const tenant = existing ?? (await db.tenant.create({ data, include: query.include }));

      const workingSecret = async (table: KeyTable, set?: string, earlier?: string): Promise<string | undefined> => {
        const secret = set ?? (existing ? earlier : newKey().secret);
        if (!secret) return undefined;
        const known = await table.findUnique({ where: { hash: hashOf(secret) } });
        // A key that was revoked stays so, although the setting still names it.
        if (known) return known.revokedAt || known.tenantId !== tenant.id ? undefined : secret;
        if (existing && !set) return undefined;
        return setKey(table, tenant.id, "bootstrap", secret);
      };
      const deployKey = await workingSecret(db.deployKey, BOOTSTRAP_DEPLOY_KEY, remembered.deployKey);
      return { tenant, deployKey, apiKey: await workingSecret(db.apiKey, BOOTSTRAP_API_KEY, remembered.apiKey) };
    });
    if (await this.#db.user.count({ where: { admin: true } })) return { ...operator, adminLink: null };
    const { link } = await issueLink(this.#db, this.#settings, "admin", {
      tenantId: operator.tenant.id,
      role: "owner",
    });
    return { ...operator, adminLink: link };
  }

  /** Keys for one run of a process that adds them to requests itself. They replace those of its last run. */
  async issueOwnKeys(tenantId: string, name: string): Promise<Required<OperatorKeys>> {
    const db = this.#db;
    return { deployKey: await setKey(db.deployKey, tenantId, name), apiKey: await setKey(db.apiKey, tenantId, name) };
  }
}

async function setKey(table: KeyTable, tenantId: string, name: string, given?: string): Promise<string> {
  const { secret, hash, prefix } = newKey(given);
  const update = { hash, prefix, tenantId, revokedAt: null };
  await table.upsert({ where: { id: name }, update, create: { ...update, id: name, name } });
  return secret;
}

type KeyRow = { hash: string; prefix: string; tenantId: string; revokedAt: null };

/** What the two key tables have in common. */
interface KeyTable {
  findUnique(query: { where: { hash: string } }): Promise<{ tenantId: string; revokedAt: Date | null } | null>;
  upsert(query: {
    where: { id: string };
    update: KeyRow;
    create: KeyRow & { id: string; name: string };
  }): Promise<unknown>;
}
