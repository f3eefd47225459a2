import { Body, Controller, Get, Inject, Param, Patch, Post, Query } from "@nestjs/common";
import { limitsOf, monthOf, PLAN_LIMITS, Platform } from "@sluice/platform";
import type { Prisma } from "@sluice/prisma";
import { z } from "zod";
import { nameOf } from "../access/audit-interceptor.ts";
import { tenantDetails } from "../accounts/tenants.controller.ts";
import { ApiError } from "../http/api-error.ts";
import { Endpoint } from "../http/endpoint.ts";
import { containing, count, pageOf, pageQuery, slice, time, type Page } from "../http/shapes.ts";

const summary = tenantDetails.extend({
  owners: z.array(z.string()),
  overrides: PLAN_LIMITS.describe("The limits that replace the plan's."),
  queries: count.describe("This month."),
  deployments: z.int(),
  creditCents: z.int().describe("All that was ever granted."),
  billingStatus: z.string().nullable(),
  graceEndsAt: time.nullable(),
});
type Summary = z.output<typeof summary>;
const listQuery = pageQuery.extend({
  search: z.string().max(255).default("").describe("In the slug, the name, or a member's address."),
  suspended: z.stringbool().optional(),
});
const updateBody = z.strictObject({ plan: z.string().max(40), limits: PLAN_LIMITS }).partial();
const suspendBody = z.strictObject({
  note: z.string().trim().max(500).optional().describe("Shown to the tenant's members."),
});
const creditBody = z.strictObject({
  cents: z.int32().min(1).max(100_000_000),
  note: z.string().trim().min(1).max(350),
});

@Controller("v1/admin/tenants")
export class AdminTenantsController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get()
  @Endpoint({ access: "admin", summary: "Search tenants, newest first", query: listQuery, response: pageOf(summary) })
  async list(@Query() query: z.output<typeof listQuery>): Promise<Page<Summary>> {
    const text = containing(query.search);
    const where = {
      deletedAt: null,
      suspendedFor: query.suspended === undefined ? undefined : query.suspended ? { not: null } : null,
      OR: [
        { slug: text },
        { name: text },
        { memberships: { some: { user: { OR: [{ email: text }, { wallet: text }] } } } },
      ],
    };
    return { items: await this.#summaries(where, slice(query)), total: await this.platform.db.tenant.count({ where }) };
  }

  @Get(":tenant")
  @Endpoint({
    access: "admin",
    summary: "Inspect a tenant. Admins may also read what its viewers may.",
    response: summary,
  })
  async get(@Param("tenant") slug: string): Promise<Summary> {
    const [found] = await this.#summaries({ slug, deletedAt: null });
    if (!found) throw new ApiError("not_found", `There is no tenant named "${slug}"`);
    return found;
  }

  @Patch(":tenant")
  @Endpoint({ access: "admin", summary: "Change a tenant's plan or limits", body: updateBody, response: summary })
  async update(@Param("tenant") slug: string, @Body() { plan, limits }: z.output<typeof updateBody>): Promise<Summary> {
    const tenant = await this.get(slug);
    if (plan && plan !== tenant.plan.id) {
      if (tenant.billingStatus)
        throw new ApiError("conflict", "Its subscription at Stripe decides the plan. Change or cancel that.");
      if (!(await this.platform.db.plan.count({ where: { id: plan } })))
        throw new ApiError("invalid", `plan: there is no "${plan}"`);
    }
    return this.#change(slug, { planId: plan, limits });
  }

  @Post(":tenant/suspend")
  @Endpoint({
    access: "admin",
    summary: "Stop a tenant's queries, deploys and indexing",
    body: suspendBody,
    response: summary,
  })
  suspend(@Param("tenant") slug: string, @Body() { note }: z.output<typeof suspendBody>): Promise<Summary> {
    return this.#change(slug, { suspendedFor: "admin", suspendNote: note || null });
  }

  @Post(":tenant/restore")
  @Endpoint({ access: "admin", summary: "Lift a suspension. A debt gets a new grace period.", response: summary })
  async restore(@Param("tenant") slug: string): Promise<Summary> {
    const { db, settings } = this.platform;
    const graceEndsAt = new Date(Date.now() + settings.PAYMENT_GRACE_DAYS * 86_400_000);
    await db.billingAccount.updateMany({
      where: { tenant: { slug }, graceEndsAt: { not: null } },
      data: { graceEndsAt },
    });
    return this.#change(slug, { suspendedFor: null, suspendNote: null });
  }

  @Post(":tenant/credit")
  @Endpoint({ access: "admin", summary: "Grant credit against the next invoices", body: creditBody, response: summary })
  credit(@Param("tenant") slug: string, @Body() create: z.output<typeof creditBody>): Promise<Summary> {
    return this.#change(slug, { credits: { create } });
  }

  async #change(slug: string, data: Prisma.TenantUncheckedUpdateInput): Promise<Summary> {
    await this.platform.db.tenant.update({ where: { slug, deletedAt: null }, data });
    return this.get(slug);
  }

  async #summaries(where: Prisma.TenantWhereInput, page = {}): Promise<Summary[]> {
    const tenants = await this.platform.db.tenant.findMany({
      where,
      orderBy: { id: "desc" },
      ...page,
      include: {
        plan: true,
        billing: true,
        credits: true,
        monthlyUsage: { where: { month: monthOf() } },
        memberships: { where: { role: "owner" }, include: { user: true } },
        _count: { select: { deployments: { where: { unusedSince: null } } } },
      },
    });
    return tenants.map((tenant) => ({
      ...tenant,
      limits: limitsOf(tenant),
      overrides: PLAN_LIMITS.parse(tenant.limits),
      owners: tenant.memberships.map(({ user }) => nameOf(user)),
      queries: tenant.monthlyUsage.reduce((sum, { queries }) => sum + Number(queries), 0),
      deployments: tenant._count.deployments,
      creditCents: tenant.credits.reduce((sum, { cents }) => sum + cents, 0),
      billingStatus: tenant.billing?.status ?? null,
      graceEndsAt: tenant.billing?.graceEndsAt ?? null,
    }));
  }
}
