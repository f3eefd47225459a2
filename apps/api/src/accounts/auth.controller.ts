import { Body, Controller, Get, Inject, Post, Req, Res } from "@nestjs/common";
import { networksOf, Platform, publicUrlOf } from "@sluice/platform";
import { TicketKind, type User } from "@sluice/prisma";
import type { FastifyReply, FastifyRequest } from "fastify";
import { isHex } from "viem";
import { z } from "zod";
import { Callers, SESSION_COOKIE } from "../access/callers.ts";
import { RateLimits } from "../access/rate-limits.ts";
import { hashOf, newToken } from "../access/secrets.ts";
import { ApiError } from "../http/api-error.ts";
import { Endpoint } from "../http/endpoint.ts";
import { Mailer } from "./mailer.ts";
import { acceptTicket, isSignUpOpen, register } from "./membership.ts";
import { emailAddress, givenPassword, hashPassword, newPassword, verifyPassword } from "./passwords.ts";
import { role, tenantName, ticket, user } from "./shapes.ts";
import { issueLink, issueTicket, readTicket, spendTicket } from "./tickets.ts";
import { verifyWalletSignature } from "./wallet-signature.ts";

const SESSION_MS = 30 * 86_400_000;
const PER_ADDRESS = { points: 60, seconds: 900, of: "attempts" };
/** A stranger can use up the first of these only for their own address, and so cannot easily lock someone out. */
const PER_ACCOUNT_AND_ADDRESS = { points: 10, seconds: 900, of: "attempts" };
const PER_ACCOUNT = { points: 100, seconds: 900, of: "attempts" };
const RESET_MAILS = { points: 5, seconds: 3600, of: "requests for a reset" };

const options = z.object({
  signUpOpen: z.boolean(),
  mail: z.boolean(),
  billing: z.boolean(),
  networks: z.array(z.string()),
  url: z.string(),
});
const signedIn = z.object({ user, tenant: tenantName.nullable() });
type SignedIn = z.output<typeof signedIn>;
const signUpBody = z.object({ email: emailAddress, password: newPassword, ticket: ticket.optional() });
const signInBody = z.object({ email: emailAddress, password: givenPassword });
const walletBody = z.object({
  message: z.string().max(4096),
  signature: z.string().max(200),
  ticket: ticket.optional(),
});
const resetBody = z.object({ ticket, password: newPassword });
const ticketTerms = z.object({
  kind: z.enum(TicketKind),
  email: z.string().nullable(),
  role: role.nullable(),
  tenant: tenantName.nullable(),
});

@Controller("v1/auth")
export class AuthController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(RateLimits) private readonly rateLimits: RateLimits,
    @Inject(Callers) private readonly callers: Callers,
    @Inject(Mailer) private readonly mailer: Mailer,
  ) {}

  @Get("options")
  @Endpoint({ access: "public", summary: "What this installation offers", response: options })
  options(): z.output<typeof options> {
    const { settings } = this.platform;
    return {
      signUpOpen: isSignUpOpen(settings),
      mail: Boolean(settings.SMTP_URL),
      billing: Boolean(settings.STRIPE_SECRET_KEY),
      networks: networksOf(settings),
      url: publicUrlOf(settings),
    };
  }

  @Get("session")
  @Endpoint({
    access: "public",
    summary: "Whether the caller is signed in",
    response: z.object({ signedIn: z.boolean() }),
  })
  async session(@Req() request: FastifyRequest): Promise<object> {
    return { signedIn: (await this.callers.identify(request))?.kind === "session" };
  }

  @Post("sign-up")
  @Endpoint({
    access: "public",
    summary: "Create an account, and a tenant unless a ticket names one",
    body: signUpBody,
    response: z.object({ user, tenant: tenantName }),
  })
  async signUp(
    @Body() { email, password, ticket }: z.output<typeof signUpBody>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SignedIn> {
    await this.#throttle(reply.request);
    const { db, settings } = this.platform;
    const passwordHash = await hashPassword(password);
    const { user } = await db.$transaction((tx) => register(tx, settings, { email, passwordHash }, ticket));
    return this.#startSession(user, reply);
  }

  @Post("sign-in")
  @Endpoint({ access: "public", summary: "Sign in by password", body: signInBody, response: signedIn })
  async signIn(
    @Body() { email, password }: z.output<typeof signInBody>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SignedIn> {
    const account = `sign-in:${hashOf(email)}`;
    const fromHere = `${account}:${reply.request.ip}`;
    await this.#throttle(reply.request);
    await this.rateLimits.spend(fromHere, PER_ACCOUNT_AND_ADDRESS);
    await this.rateLimits.spend(account, PER_ACCOUNT);
    const user = await this.platform.db.user.findUnique({ where: { email } });
    if (!(await verifyPassword(password, user?.passwordHash)) || !user) {
      throw new ApiError("unauthenticated", "The address or the password is wrong");
    }
    await this.rateLimits.forget(fromHere);
    return this.#startSession(user, reply);
  }

  @Post("nonce")
  @Endpoint({ access: "public", summary: "A nonce for one wallet sign-in", response: z.object({ nonce: z.string() }) })
  async nonce(@Req() request: FastifyRequest): Promise<object> {
    await this.#throttle(request);
    return { nonce: (await issueTicket(this.platform.db, "nonce")).secret };
  }

  @Post("wallet")
  @Endpoint({
    access: "public",
    summary: "Sign in or up with Ethereum (EIP-4361)",
    body: walletBody,
    response: signedIn,
  })
  async wallet(
    @Body() { message, signature, ticket }: z.output<typeof walletBody>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SignedIn> {
    await this.#throttle(reply.request);
    const { db, settings } = this.platform;
    if (!isHex(signature)) throw new ApiError("invalid", "signature: must be hex digits after 0x");
    const { wallet, nonce } = await verifyWalletSignature(settings, message, signature);
    await spendTicket(db, nonce, ["nonce"]);
    const user = await db.$transaction(async (tx) => {
      const known = await tx.user.findUnique({ where: { wallet } });
      if (!known) return (await register(tx, settings, { wallet }, ticket)).user;
      if (ticket) await acceptTicket(tx, known.id, ticket);
      return tx.user.findUniqueOrThrow({ where: { wallet } });
    });
    return this.#startSession(user, reply);
  }

  @Post("sign-out")
  @Endpoint({ access: "public", summary: "End this session", status: 204 })
  async signOut(@Res({ passthrough: true }) reply: FastifyReply): Promise<void> {
    await this.platform.db.session.deleteMany({ where: { hash: hashOf(reply.request.cookies[SESSION_COOKIE] ?? "") } });
    reply.clearCookie(SESSION_COOKIE, { path: "/" });
  }

  @Post("forgot")
  @Endpoint({
    access: "public",
    summary: "Mail a link for a new password, if the address has an account",
    body: z.object({ email: emailAddress }),
    status: 204,
  })
  async forgot(@Req() request: FastifyRequest, @Body("email") email: string): Promise<void> {
    if (!this.platform.settings.SMTP_URL) {
      throw new ApiError(
        "unavailable",
        "This server sends no mail. Its operator gets you a link with `sluice user reset`.",
      );
    }
    await this.#throttle(request);
    await this.rateLimits.spend(`reset:${hashOf(email)}`, RESET_MAILS);
    if (!(await this.platform.db.user.count({ where: { email } }))) return;
    const { link } = await issueLink(this.platform, "reset", { email });
    const text = `Choose a new password within the hour:\n\n${link}\n\nIf you did not ask for this, nothing has changed.\n`;
    void this.mailer.send({ to: email, subject: "Your Sluice password", text });
  }

  @Post("reset")
  @Endpoint({
    access: "public",
    summary: "Set a new password, ending every session and access token",
    body: resetBody,
    response: signedIn,
  })
  async reset(
    @Body() body: z.output<typeof resetBody>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SignedIn> {
    await this.#throttle(reply.request);
    const passwordHash = await hashPassword(body.password);
    const user = await this.platform.db.$transaction(async (db) => {
      const email = (await spendTicket(db, body.ticket, ["reset"])).email!;
      await db.ticket.deleteMany({ where: { kind: "reset", email } });
      const data = { passwordHash, sessions: { deleteMany: {} }, accessTokens: { deleteMany: {} } };
      return db.user.update({ where: { email }, data });
    });
    await this.rateLimits.forget(`sign-in:${hashOf(user.email!)}:${reply.request.ip}`);
    return this.#startSession(user, reply);
  }

  @Post("ticket")
  @Endpoint({
    access: "public",
    summary: "What a link's ticket is for",
    body: z.object({ ticket }),
    response: ticketTerms,
  })
  async ticket(@Body("ticket") secret: string): Promise<z.output<typeof ticketTerms>> {
    const { db } = this.platform;
    const terms = await readTicket(db, secret, ["invitation", "admin", "reset"]);
    return { ...terms, tenant: await db.tenant.findUnique({ where: { id: terms.tenantId ?? "" } }) };
  }

  #throttle({ ip }: FastifyRequest): Promise<void> {
    return this.rateLimits.spendByAddress("auth", ip, PER_ADDRESS);
  }

  async #startSession(user: User, reply: FastifyReply): Promise<SignedIn> {
    const { db, settings } = this.platform;
    const { secret, hash } = newToken();
    const expires = new Date(Date.now() + SESSION_MS);
    const userAgent = reply.request.headers["user-agent"]?.slice(0, 300);
    await db.session.create({ data: { hash, userId: user.id, userAgent, expiresAt: expires } });
    const secure = publicUrlOf(settings).startsWith("https:");
    reply.setCookie(SESSION_COOKIE, secret, { path: "/", httpOnly: true, sameSite: "lax", secure, expires });
    const where = { userId: user.id };
    const newest = await db.membership.findFirst({ where, include: { tenant: true }, orderBy: { createdAt: "desc" } });
    return { user, tenant: newest?.tenant ?? null };
  }
}
