import { Body, Controller, Get, Inject, Param, Patch, Post, Query } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { User } from "@sluice/prisma";
import { z } from "zod";
import { Mailer } from "../accounts/mailer.ts";
import { sentInvitation } from "../accounts/members.controller.ts";
import { emailAddress } from "../accounts/passwords.ts";
import { user } from "../accounts/shapes.ts";
import { issueLink } from "../accounts/tickets.ts";
import { ApiError } from "../http/api-error.ts";
import { CurrentUser, Endpoint } from "../http/endpoint.ts";
import { containing, pageOf, pageQuery, slice, time, type Page } from "../http/shapes.ts";

const listQuery = pageQuery.extend({ search: z.string().max(255).default("") });

@Controller("v1/admin")
export class AdminUsersController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Mailer) private readonly mailer: Mailer,
  ) {}

  @Get("users")
  @Endpoint({
    access: "admin",
    summary: "Search people",
    query: listQuery,
    response: pageOf(user.extend({ createdAt: time })),
  })
  async list(@Query() query: z.output<typeof listQuery>): Promise<Page<User>> {
    const { db } = this.platform;
    const where = { OR: [{ email: containing(query.search) }, { wallet: containing(query.search) }] };
    return {
      items: await db.user.findMany({ where, orderBy: { id: "desc" }, ...slice(query) }),
      total: await db.user.count({ where }),
    };
  }

  @Patch("users/:user")
  @Endpoint({
    access: "admin",
    summary: "Make or unmake an admin",
    body: z.strictObject({ admin: z.boolean() }),
    response: user,
  })
  update(@CurrentUser() caller: User, @Param("user") id: string, @Body("admin") admin: boolean): Promise<User> {
    if (id === caller.id) throw new ApiError("conflict", "Only another admin can change your own rights");
    return this.platform.db.user.update({ where: { id }, data: { admin } });
  }

  @Post("invitations")
  @Endpoint({
    access: "admin",
    summary: "Invite someone to sign up with a tenant of their own",
    body: z.strictObject({ email: emailAddress }),
    response: sentInvitation,
  })
  async invite(@Body("email") email: string): Promise<z.output<typeof sentInvitation>> {
    const { link, ...ticket } = await issueLink(this.platform, "invitation", { email });
    const text = `You are invited to Sluice. The link works once, for a week:\n\n${link}\n`;
    const mailed = await this.mailer.send({ to: email, subject: "Your invitation to Sluice", text });
    return { ...ticket, link: mailed ? null : link };
  }
}
