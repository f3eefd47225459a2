import type { Database, User } from "@sluice/prisma";

/** Who asks for a change, and how the audit log records it. */
export interface AuditEntry {
  /** An email address, a wallet, a deploy key's name or a service. */
  actor: string;
  action: string;
  details: Record<string, unknown>;
}

export function nameOf({ email, wallet, id }: User): string {
  return email ?? wallet ?? id;
}

/** Writes nothing for a deleted tenant, since the change may have been that deletion. */
export async function recordAudit(
  db: Database,
  tenantId: string,
  { actor, action, details }: AuditEntry,
): Promise<void> {
  await db.$executeRaw`
    insert into control."AuditEvent" ("tenantId", actor, action, details)
    select id, ${actor}, ${action}, ${JSON.stringify(details)}::jsonb from control."Tenant"
    where id = ${tenantId} and "deletedAt" is null`;
}
