import type { Database, Plan, PrismaClient, Tenant } from "@sluice/prisma";
import { recordAudit, type AuditEntry } from "./audit.ts";

export type TenantWithPlan = Tenant & { plan: Plan };

/** One request to a tenant's services, after its sender's role has been checked. */
export interface TenantRequest {
  tenant: TenantWithPlan;
  /** Null for a read, and for a change that Sluice makes by itself. */
  audit: AuditEntry | null;
  /** The subgraphs that the sender's key is limited to. Empty or absent allows all. */
  allowedSubgraphs?: string[];
}

/** Binds services to one tenant and one request. They take the tenant's id from here, and never from their caller. */
export class TenantScope {
  readonly tenant: TenantWithPlan;
  readonly tenantId: string;
  readonly allowedSubgraphs: string[];
  /** For reading. A write belongs in `change`. */
  readonly db: Database;
  readonly #client: PrismaClient;
  #unwrittenAudit: AuditEntry | null;

  constructor(client: PrismaClient, { tenant, audit, allowedSubgraphs = [] }: TenantRequest) {
    this.tenant = tenant;
    this.tenantId = tenant.id;
    this.allowedSubgraphs = allowedSubgraphs;
    this.db = client;
    this.#client = client;
    this.#unwrittenAudit = audit;
  }

  /**
   * Runs a change in a transaction that also writes the request's audit entry, so that neither exists without the
   * other. `work` may add to the entry's `details`.
   */
  async change<Result>(work: (db: Database, details: AuditEntry["details"]) => Promise<Result>): Promise<Result> {
    const audit = this.#unwrittenAudit;
    const details = { ...audit?.details };
    const result = await this.#client.$transaction(async (db) => {
      const changed = await work(db, details);
      if (audit) await recordAudit(db, this.tenantId, { ...audit, details });
      return changed;
    });
    this.#unwrittenAudit = null;
    return result;
  }

  /** Writes the audit entry of a request that had its effect outside the database, such as a checkout at Stripe. */
  async finish(): Promise<void> {
    if (this.#unwrittenAudit) await this.change(async () => {});
  }
}
