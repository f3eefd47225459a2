import type { AccessToken, PrismaClient, Role, Session, Tenant, User } from "@sluice/prisma";
import type { RateLimits } from "../rate-limits.ts";
import { Refusal } from "../refusal.ts";
import { newToken } from "../secrets.ts";
import { acceptTicket, assertAnotherOwner, createTenant } from "./membership.ts";
import { hashPassword, verifyPassword } from "./passwords.ts";
import { ACCESS_TOKEN_START, type Principal } from "./principals.ts";

/** Each comes with a free quota. */
const MAX_OWNED_FREE_TENANTS = 5;
const MAX_TOKENS = 100;
const MAX_LISTED_SESSIONS = 200;
const PASSWORD_CHANGES = { points: 10, seconds: 900, of: "attempts" };

/** What a signed-in person does with their own account. */
export class OwnAccount {
  readonly #db: PrismaClient;
  readonly #rateLimits: RateLimits;
  readonly #user: User;
  /** Null if they came with an access token. */
  readonly #sessionId: string | null;

  constructor(db: PrismaClient, rateLimits: RateLimits, principal: Exclude<Principal, { kind: "deployKey" }>) {
    this.#db = db;
    this.#rateLimits = rateLimits;
    this.#user = principal.user;
    this.#sessionId = principal.kind === "session" ? principal.sessionId : null;
  }

  async describe(): Promise<User & { tenants: (Tenant & { role: Role })[] }> {
    const memberships = await this.#db.membership.findMany({
      where: { userId: this.#user.id },
      include: { tenant: true },
      orderBy: { createdAt: "asc" },
    });
    return { ...this.#user, tenants: memberships.map(({ tenant, role }) => ({ ...tenant, role })) };
  }

  async remove(): Promise<void> {
    const { id } = this.#user;
    await this.#db.$transaction(async (db) => {
      const memberships = await db.membership.findMany({ where: { userId: id }, orderBy: { tenantId: "asc" } });
      for (const { tenantId } of memberships) await assertAnotherOwner(db, tenantId, id);
      await db.user.delete({ where: { id } });
    });
  }

  /** Ends the account's other sessions. */
  async changePassword(current: string, password: string): Promise<void> {
    const { id, passwordHash } = this.#user;
    await this.#rateLimits.spend(`password:${id}`, PASSWORD_CHANGES);
    if (!(await verifyPassword(current, passwordHash))) throw new Refusal("forbidden", "The current password is wrong");
    const sessions = { deleteMany: { id: { not: this.#sessionId ?? "" } } };
    await this.#db.user.update({ where: { id }, data: { passwordHash: await hashPassword(password), sessions } });
  }

  createTenant(name: string, slug?: string): Promise<Tenant> {
    const user = this.#user;
    return this.#db.$transaction(async (db) => {
      const owned = await db.membership.count({
        where: { userId: user.id, role: "owner", tenant: { planId: "free" } },
      });
      if (owned >= MAX_OWNED_FREE_TENANTS && !user.admin) {
        throw new Refusal("quota_exceeded", `One person may own ${MAX_OWNED_FREE_TENANTS} tenants on the free plan`);
      }
      return createTenant(db, user, name, slug);
    });
  }

  /** Gives the tenant that was joined, if the invitation names one. */
  acceptInvitation(ticket: string): Promise<Tenant | null> {
    return this.#db.$transaction((db) => acceptTicket(db, this.#user.id, ticket));
  }

  async sessions(): Promise<(Session & { current: boolean })[]> {
    const sessions = await this.#db.session.findMany({
      where: { userId: this.#user.id, expiresAt: { gt: new Date() } },
      orderBy: { createdAt: "desc" },
      take: MAX_LISTED_SESSIONS,
    });
    return sessions.map((session) => ({ ...session, current: session.id === this.#sessionId }));
  }

  async endSession(id: string): Promise<void> {
    await this.#db.session.delete({ where: { id, userId: this.#user.id } });
  }

  tokens(): Promise<AccessToken[]> {
    return this.#db.accessToken.findMany({ where: { userId: this.#user.id }, orderBy: { id: "desc" } });
  }

  async createToken(terms: { name: string; expiresAt?: Date | null }): Promise<AccessToken & { token: string }> {
    // Otherwise a leaked token could outlive its own revocation.
    if (!this.#sessionId) throw new Refusal("forbidden", "A token cannot create tokens. Sign in.");
    const { accessToken } = this.#db;
    const userId = this.#user.id;
    if ((await accessToken.count({ where: { userId } })) >= MAX_TOKENS) {
      throw new Refusal("conflict", `An account may have ${MAX_TOKENS} access tokens`);
    }
    const { secret, ...stored } = newToken(ACCESS_TOKEN_START);
    return { ...(await accessToken.create({ data: { ...terms, ...stored, userId } })), token: secret };
  }

  async revokeToken(id: string): Promise<void> {
    await this.#db.accessToken.delete({ where: { id, userId: this.#user.id } });
  }
}

/** Opens the account of whoever sends a request. */
export class OwnAccountFactory {
  readonly #db: PrismaClient;
  readonly #rateLimits: RateLimits;

  constructor(db: PrismaClient, rateLimits: RateLimits) {
    this.#db = db;
    this.#rateLimits = rateLimits;
  }

  open(principal: Exclude<Principal, { kind: "deployKey" }>): OwnAccount {
    return new OwnAccount(this.#db, this.#rateLimits, principal);
  }
}
