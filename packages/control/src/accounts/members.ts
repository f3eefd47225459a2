import type { Settings } from "@sluice/platform";
import type { Role, Ticket, User } from "@sluice/prisma";
import type { Mailer } from "../mailer.ts";
import { paging, type Page, type PageQuery } from "../paging.ts";
import type { RateLimits } from "../rate-limits.ts";
import { nameOf, noteChange } from "../tenancy/audit.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import { assertAnotherOwner } from "./membership.ts";
import { issueLink } from "./tickets.ts";

const INVITATIONS = { points: 100, seconds: 86_400, of: "invitations" };

/** `link` is null once it has been mailed. */
export type SentInvitation = Ticket & { link: string | null };

/** A tenant's members, and its invitations to further ones. */
export class Members {
  readonly #scope: TenantScope;
  readonly #settings: Settings;
  readonly #rateLimits: RateLimits;
  readonly #mailer: Mailer;

  constructor(scope: TenantScope, settings: Settings, rateLimits: RateLimits, mailer: Mailer) {
    this.#scope = scope;
    this.#settings = settings;
    this.#rateLimits = rateLimits;
    this.#mailer = mailer;
  }

  async list(query: PageQuery): Promise<Page<User & { role: Role }>> {
    const { db, tenantId } = this.#scope;
    const where = { tenantId };
    const rows = await db.membership.findMany({
      where,
      include: { user: true },
      orderBy: { createdAt: "asc" },
      ...paging(query),
    });
    const items = rows.map(({ user, role, createdAt }) => ({ ...user, role, createdAt }));
    return { items, total: await db.membership.count({ where }) };
  }

  setRole(userId: string, role: Role): Promise<void> {
    const { tenantId } = this.#scope;
    return this.#scope.change(async (db, details) => {
      if (role !== "owner") await assertAnotherOwner(db, tenantId, userId);
      const where = { tenantId_userId: { tenantId, userId } };
      const before = await db.membership.findUniqueOrThrow({ where, include: { user: true } });
      await db.membership.update({ where, data: { role } });
      noteChange(details, nameOf(before.user), { role: before.role }, { role });
    });
  }

  remove(userId: string): Promise<void> {
    const { tenantId } = this.#scope;
    return this.#scope.change(async (db, details) => {
      await assertAnotherOwner(db, tenantId, userId);
      const where = { tenantId_userId: { tenantId, userId } };
      const { user, role } = await db.membership.delete({ where, include: { user: true } });
      noteChange(details, nameOf(user), { role }, { role: null });
    });
  }

  invitations(): Promise<Ticket[]> {
    const { db, tenantId } = this.#scope;
    return db.ticket.findMany({
      where: { tenantId, kind: "invitation", expiresAt: { gt: new Date() } },
      orderBy: { id: "desc" },
    });
  }

  /** Replaces any earlier invitation to the same address. */
  async invite(inviter: User, email: string, role: Role): Promise<SentInvitation> {
    const { id: tenantId, slug } = this.#scope.tenant;
    await this.#rateLimits.spend(`invite:${inviter.id}`, INVITATIONS);
    const { link, ...ticket } = await this.#scope.change(async (db) => {
      await db.ticket.deleteMany({ where: { kind: "invitation", tenantId, email } });
      return issueLink(db, this.#settings, "invitation", { email, tenantId, role });
    });
    const text = `${nameOf(inviter)} invites you to ${slug} on Sluice, as ${role}. The link works once, for a week:\n\n${link}\n`;
    const outcome = await this.#mailer.send({ to: email, subject: `Join ${slug} on Sluice`, text });
    return { ...ticket, link: outcome === "sent" ? null : link };
  }

  async withdrawInvitation(id: string): Promise<void> {
    const { tenantId } = this.#scope;
    await this.#scope.change(async (db, details) => {
      const { email, role } = await db.ticket.delete({ where: { id, tenantId, kind: "invitation" } });
      Object.assign(details, { email, role });
    });
  }
}
