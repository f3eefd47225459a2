import { Body, Controller, Delete, Get, Inject, Param, Post } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { AccessToken, Tenant, User } from "@sluice/prisma";
import { z } from "zod";
import { ACCESS_TOKEN_START } from "../access/callers.ts";
import { RateLimits } from "../access/rate-limits.ts";
import { newToken } from "../access/secrets.ts";
import { ApiError } from "../http/api-error.ts";
import { CurrentCaller, CurrentUser, Endpoint, type Caller } from "../http/endpoint.ts";
import { futureTime, label, listOf, time, type List } from "../http/shapes.ts";
import { acceptTicket, assertAnotherOwner } from "./membership.ts";
import { givenPassword, hashPassword, newPassword, verifyPassword } from "./passwords.ts";
import { role, tenantName, ticket, user } from "./shapes.ts";

const MAX_TOKENS = 100;
const MAX_LISTED_SESSIONS = 200;
const PASSWORD_CHANGES = { points: 10, seconds: 900, of: "attempts" };

const me = user.extend({ tenants: z.array(tenantName.extend({ role })) });
const passwordBody = z.object({ current: givenPassword, password: newPassword });
const session = z.object({ id: z.string(), userAgent: z.string().nullable(), createdAt: time, current: z.boolean() });
const token = z.object({
  id: z.string(),
  name: z.string(),
  prefix: z.string(),
  createdAt: time,
  expiresAt: time.nullable(),
  lastUsedAt: time.nullable(),
});
const tokenBody = z.strictObject({ name: label, expiresAt: futureTime.nullish() });

const sessionOf = (caller: Caller): string => (caller.kind === "session" ? caller.sessionId : "");

@Controller("v1/me")
export class MeController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(RateLimits) private readonly rateLimits: RateLimits,
  ) {}

  @Get()
  @Endpoint({ access: "user", summary: "The caller and their tenants", response: me })
  async get(@CurrentUser() user: User): Promise<z.output<typeof me>> {
    const memberships = await this.platform.db.membership.findMany({
      where: { userId: user.id },
      include: { tenant: true },
      orderBy: { createdAt: "asc" },
    });
    return { ...user, tenants: memberships.map(({ tenant, role }) => ({ ...tenant, role })) };
  }

  @Delete()
  @Endpoint({ access: "user", summary: "Delete the account, unless a tenant would lose its only owner", status: 204 })
  async remove(@CurrentUser() { id }: User): Promise<void> {
    await this.platform.db.$transaction(async (db) => {
      const memberships = await db.membership.findMany({ where: { userId: id }, orderBy: { tenantId: "asc" } });
      for (const { tenantId } of memberships) await assertAnotherOwner(db, tenantId, id);
      await db.user.delete({ where: { id } });
    });
  }

  @Post("password")
  @Endpoint({ access: "user", summary: "Change the password, ending other sessions", body: passwordBody, status: 204 })
  async changePassword(
    @CurrentUser() { id, passwordHash }: User,
    @CurrentCaller() caller: Caller,
    @Body() { current, password }: z.output<typeof passwordBody>,
  ): Promise<void> {
    await this.rateLimits.spend(`password:${id}`, PASSWORD_CHANGES);
    if (!(await verifyPassword(current, passwordHash)))
      throw new ApiError("forbidden", "The current password is wrong");
    const sessions = { deleteMany: { id: { not: sessionOf(caller) } } };
    await this.platform.db.user.update({
      where: { id },
      data: { passwordHash: await hashPassword(password), sessions },
    });
  }

  @Post("invitations")
  @Endpoint({
    access: "user",
    summary: "Accept an invitation with this account",
    body: z.object({ ticket }),
    response: z.object({ tenant: tenantName.nullable() }),
  })
  async accept(@CurrentUser() { id }: User, @Body("ticket") secret: string): Promise<{ tenant: Tenant | null }> {
    return { tenant: await this.platform.db.$transaction((db) => acceptTicket(db, id, secret)) };
  }

  @Get("sessions")
  @Endpoint({ access: "user", summary: "List sessions", response: listOf(session) })
  async sessions(
    @CurrentUser() { id }: User,
    @CurrentCaller() caller: Caller,
  ): Promise<List<z.output<typeof session>>> {
    const sessions = await this.platform.db.session.findMany({
      where: { userId: id, expiresAt: { gt: new Date() } },
      orderBy: { createdAt: "desc" },
      take: MAX_LISTED_SESSIONS,
    });
    return { items: sessions.map((each) => ({ ...each, current: each.id === sessionOf(caller) })) };
  }

  @Delete("sessions/:id")
  @Endpoint({ access: "user", summary: "End a session", status: 204 })
  async endSession(@CurrentUser() { id: userId }: User, @Param("id") id: string): Promise<void> {
    await this.platform.db.session.delete({ where: { id, userId } });
  }

  @Get("tokens")
  @Endpoint({ access: "user", summary: "List access tokens", response: listOf(token) })
  async tokens(@CurrentUser() { id }: User): Promise<List<AccessToken>> {
    return { items: await this.platform.db.accessToken.findMany({ where: { userId: id }, orderBy: { id: "desc" } }) };
  }

  @Post("tokens")
  @Endpoint({
    access: "user",
    summary: "Create an access token with the caller's rights. It is shown this once.",
    body: tokenBody,
    response: token.extend({ token: z.string() }),
  })
  async createToken(
    @CurrentUser() { id: userId }: User,
    @CurrentCaller() caller: Caller,
    @Body() body: z.output<typeof tokenBody>,
  ): Promise<AccessToken & { token: string }> {
    // Otherwise a leaked token could outlive its own revocation.
    if (caller.kind !== "session") throw new ApiError("forbidden", "A token cannot create tokens. Sign in.");
    const { accessToken } = this.platform.db;
    if ((await accessToken.count({ where: { userId } })) >= MAX_TOKENS) {
      throw new ApiError("conflict", `An account may have ${MAX_TOKENS} access tokens`);
    }
    const { secret, ...stored } = newToken(ACCESS_TOKEN_START);
    return { ...(await accessToken.create({ data: { ...body, ...stored, userId } })), token: secret };
  }

  @Delete("tokens/:id")
  @Endpoint({ access: "user", summary: "Revoke an access token", status: 204 })
  async revokeToken(@CurrentUser() { id: userId }: User, @Param("id") id: string): Promise<void> {
    await this.platform.db.accessToken.delete({ where: { id, userId } });
  }
}
