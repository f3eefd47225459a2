import { Body, Controller, Delete, Get, Inject, Param, Patch, Post, Query } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { Role, Tenant, Ticket, User } from "@sluice/prisma";
import { z } from "zod";
import { nameOf } from "../access/audit-interceptor.ts";
import { RateLimits } from "../access/rate-limits.ts";
import { CurrentTenant, CurrentUser, Endpoint } from "../http/endpoint.ts";
import { listOf, pageOf, pageQuery, slice, time, type List, type Page, type PageQuery } from "../http/shapes.ts";
import { Mailer } from "./mailer.ts";
import { assertAnotherOwner } from "./membership.ts";
import { emailAddress } from "./passwords.ts";
import { role, user } from "./shapes.ts";
import { issueLink } from "./tickets.ts";

const INVITATIONS = { points: 100, seconds: 86_400, of: "invitations" };

const member = user.omit({ admin: true }).extend({ role, createdAt: time });
const invitation = z.object({ id: z.string(), email: z.string().nullable(), role: role.nullable(), expiresAt: time });
const inviteBody = z.strictObject({ email: emailAddress, role });
export const sentInvitation = invitation.extend({
  link: z.string().nullable().describe("Given only if it could not be mailed: pass it on yourself."),
});

@Controller("v1/tenants/:tenant")
export class MembersController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(RateLimits) private readonly rateLimits: RateLimits,
    @Inject(Mailer) private readonly mailer: Mailer,
  ) {}

  @Get("members")
  @Endpoint({ access: "viewer", summary: "List members", query: pageQuery, response: pageOf(member) })
  async list(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Query() query: PageQuery,
  ): Promise<Page<z.output<typeof member>>> {
    const { membership } = this.platform.db;
    const where = { tenantId };
    const rows = await membership.findMany({
      where,
      include: { user: true },
      orderBy: { createdAt: "asc" },
      ...slice(query),
    });
    return { items: rows.map((row) => ({ ...row.user, ...row })), total: await membership.count({ where }) };
  }

  @Patch("members/:user")
  @Endpoint({ access: "owner", summary: "Change a member's role", body: z.strictObject({ role }), status: 204 })
  async update(
    @CurrentTenant() { id: tenantId }: Tenant,
    @Param("user") userId: string,
    @Body("role") role: Role,
  ): Promise<void> {
    await this.platform.db.$transaction(async (db) => {
      if (role !== "owner") await assertAnotherOwner(db, tenantId, userId);
      await db.membership.update({ where: { tenantId_userId: { tenantId, userId } }, data: { role } });
    });
  }

  @Delete("members/:user")
  @Endpoint({ access: "owner", summary: "Remove a member", status: 204 })
  async remove(@CurrentTenant() { id: tenantId }: Tenant, @Param("user") userId: string): Promise<void> {
    await this.platform.db.$transaction(async (db) => {
      await assertAnotherOwner(db, tenantId, userId);
      await db.membership.delete({ where: { tenantId_userId: { tenantId, userId } } });
    });
  }

  @Delete("membership")
  @Endpoint({ access: "viewer", summary: "Leave the tenant", status: 204 })
  leave(@CurrentTenant() tenant: Tenant, @CurrentUser() { id }: User): Promise<void> {
    return this.remove(tenant, id);
  }

  @Get("invitations")
  @Endpoint({ access: "owner", summary: "List open invitations", response: listOf(invitation) })
  async invitations(@CurrentTenant() { id: tenantId }: Tenant): Promise<List<Ticket>> {
    const where = { tenantId, kind: "invitation" as const, expiresAt: { gt: new Date() } };
    return { items: await this.platform.db.ticket.findMany({ where, orderBy: { id: "desc" } }) };
  }

  @Post("invitations")
  @Endpoint({ access: "owner", summary: "Invite someone", body: inviteBody, response: sentInvitation })
  async invite(
    @CurrentTenant() { id: tenantId, slug }: Tenant,
    @CurrentUser() inviter: User,
    @Body() { email, role }: z.output<typeof inviteBody>,
  ): Promise<z.output<typeof sentInvitation>> {
    await this.rateLimits.spend(`invite:${inviter.id}`, INVITATIONS);
    await this.platform.db.ticket.deleteMany({ where: { kind: "invitation", tenantId, email } });
    const { link, ...ticket } = await issueLink(this.platform, "invitation", { email, tenantId, role });
    const text = `${nameOf(inviter)} invites you to ${slug} on Sluice, as ${role}. The link works once, for a week:\n\n${link}\n`;
    const mailed = await this.mailer.send({ to: email, subject: `Join ${slug} on Sluice`, text });
    return { ...ticket, link: mailed ? null : link };
  }

  @Delete("invitations/:id")
  @Endpoint({ access: "owner", summary: "Withdraw an invitation", status: 204 })
  async withdraw(@CurrentTenant() { id: tenantId }: Tenant, @Param("id") id: string): Promise<void> {
    await this.platform.db.ticket.delete({ where: { id, tenantId, kind: "invitation" } });
  }
}
