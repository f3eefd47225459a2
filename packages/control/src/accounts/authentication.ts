import type { Settings } from "@sluice/platform";
import type { PrismaClient, Tenant, Ticket, User } from "@sluice/prisma";
import type { Mailer } from "../mailer.ts";
import type { RateLimits } from "../rate-limits.ts";
import { Refusal } from "../refusal.ts";
import { hashOf, newToken } from "../secrets.ts";
import { acceptTicket, register } from "./membership.ts";
import { hashPassword, verifyPassword } from "./passwords.ts";
import { issueLink, issueTicket, readTicket, spendTicket } from "./tickets.ts";

const SESSION_MS = 30 * 86_400_000;
/** A stranger can use up the first of these only for their own address, and so cannot easily lock someone out. */
const PER_ACCOUNT_AND_ADDRESS = { points: 10, seconds: 900, of: "attempts" };
const PER_ACCOUNT = { points: 100, seconds: 900, of: "attempts" };
const RESET_MAILS = { points: 5, seconds: 3600, of: "requests for a reset" };

/** Where an attempt to sign in comes from. */
export interface Device {
  ip: string;
  userAgent: string | undefined;
}

export interface NewSession {
  secret: string;
  expiresAt: Date;
  user: User;
  /** The one that the user joined last. */
  tenant: Tenant | null;
}

/** Signing up, in and out, and resetting a password. */
export class Authentication {
  readonly #db: PrismaClient;
  readonly #settings: Settings;
  readonly #rateLimits: RateLimits;
  readonly #mailer: Mailer;

  constructor(db: PrismaClient, settings: Settings, rateLimits: RateLimits, mailer: Mailer) {
    this.#db = db;
    this.#settings = settings;
    this.#rateLimits = rateLimits;
    this.#mailer = mailer;
  }

  async signUp(
    { email, password, ticket }: { email: string; password: string; ticket?: string },
    device: Device,
  ): Promise<NewSession> {
    const passwordHash = await hashPassword(password);
    const { user } = await this.#db.$transaction((db) => register(db, this.#settings, { email, passwordHash }, ticket));
    return this.#startSession(user, device);
  }

  async signIn({ email, password }: { email: string; password: string }, device: Device): Promise<NewSession> {
    await this.#rateLimits.spend(attemptsFrom(device, email), PER_ACCOUNT_AND_ADDRESS);
    await this.#rateLimits.spend(attemptsOn(email), PER_ACCOUNT);
    const user = await this.#db.user.findUnique({ where: { email } });
    if (!(await verifyPassword(password, user?.passwordHash)) || !user) {
      throw new Refusal("unauthenticated", "The address or the password is wrong");
    }
    await this.#rateLimits.forget(attemptsFrom(device, email));
    return this.#startSession(user, device);
  }

  async issueNonce(): Promise<string> {
    return (await issueTicket(this.#db, "nonce")).secret;
  }

  /** Signs in, or up, the owner of a wallet whose signature over the nonce has been verified. */
  async signInWithWallet(
    { wallet, nonce, ticket }: { wallet: string; nonce: string; ticket?: string },
    device: Device,
  ): Promise<NewSession> {
    await spendTicket(this.#db, nonce, ["nonce"]);
    const user = await this.#db.$transaction(async (db) => {
      const known = await db.user.findUnique({ where: { wallet } });
      if (!known) return (await register(db, this.#settings, { wallet }, ticket)).user;
      if (ticket) await acceptTicket(db, known.id, ticket);
      return db.user.findUniqueOrThrow({ where: { wallet } });
    });
    return this.#startSession(user, device);
  }

  async signOut(session: string): Promise<void> {
    await this.#db.session.deleteMany({ where: { hash: hashOf(session) } });
  }

  /** Ends alike whether or not the address has an account, and does not wait for the mail, so that neither tells. */
  async mailResetLink(email: string): Promise<void> {
    if (!this.#settings.SMTP_URL) {
      throw new Refusal(
        "unavailable",
        "This server sends no mail. Its operator gets you a link with `sluice user reset`.",
      );
    }
    await this.#rateLimits.spend(`reset:${hashOf(email)}`, RESET_MAILS);
    if (!(await this.#db.user.count({ where: { email } }))) return;
    const { link } = await issueLink(this.#db, this.#settings, "reset", { email });
    const text = `Choose a new password within the hour:\n\n${link}\n\nIf you did not ask for this, nothing has changed.\n`;
    void this.#mailer.send({ to: email, subject: "Your Sluice password", text });
  }

  /** Ends every session and access token of the account, since whoever knew the old password may have made them. */
  async resetPassword({ ticket, password }: { ticket: string; password: string }, device: Device): Promise<NewSession> {
    const passwordHash = await hashPassword(password);
    const user = await this.#db.$transaction(async (db) => {
      const email = (await spendTicket(db, ticket, ["reset"])).email!;
      await db.ticket.deleteMany({ where: { kind: "reset", email } });
      const data = { passwordHash, sessions: { deleteMany: {} }, accessTokens: { deleteMany: {} } };
      return db.user.update({ where: { email }, data });
    });
    await this.#rateLimits.forget(attemptsFrom(device, user.email!));
    return this.#startSession(user, device);
  }

  async describeTicket(secret: string): Promise<Ticket & { tenant: Tenant | null }> {
    const ticket = await readTicket(this.#db, secret, ["invitation", "admin", "reset"]);
    return { ...ticket, tenant: await this.#db.tenant.findUnique({ where: { id: ticket.tenantId ?? "" } }) };
  }

  async removeExpired(): Promise<void> {
    const where = { expiresAt: { lt: new Date() } };
    await this.#db.session.deleteMany({ where });
    await this.#db.ticket.deleteMany({ where });
  }

  async #startSession(user: User, device: Device): Promise<NewSession> {
    const { secret, hash } = newToken();
    const expiresAt = new Date(Date.now() + SESSION_MS);
    await this.#db.session.create({
      data: { hash, userId: user.id, userAgent: device.userAgent?.slice(0, 300), expiresAt },
    });
    const newest = await this.#db.membership.findFirst({
      where: { userId: user.id },
      include: { tenant: true },
      orderBy: { createdAt: "desc" },
    });
    return { secret, expiresAt, user, tenant: newest?.tenant ?? null };
  }
}

function attemptsOn(email: string): string {
  return `sign-in:${hashOf(email)}`;
}

function attemptsFrom({ ip }: Device, email: string): string {
  return `${attemptsOn(email)}:${ip}`;
}
