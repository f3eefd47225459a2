import { Body, Controller, Delete, Get, Inject, Patch, Post, Query } from "@nestjs/common";
import { changeVersions, limitsOf, PLAN_LIMITS, Platform } from "@sluice/platform";
import { Suspension, type AuditEvent, type Tenant, type User } from "@sluice/prisma";
import { z } from "zod";
import { Billing } from "../billing/billing.ts";
import { ApiError } from "../http/api-error.ts";
import { CurrentTenant, CurrentUser, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { label, pageOf, pageQuery, slice, time, type Page, type PageQuery } from "../http/shapes.ts";
import { createTenant } from "./membership.ts";
import { tenantName } from "./shapes.ts";

/** Each comes with a free quota. */
const MAX_OWNED_FREE_TENANTS = 5;

export const tenantDetails = tenantName.extend({
  createdAt: time,
  plan: z.object({ id: z.string(), name: z.string() }),
  limits: PLAN_LIMITS,
  suspendedFor: z.enum(Suspension).nullable(),
  suspendNote: z.string().nullable(),
});
const slug = z
  .string()
  .toLowerCase()
  .max(40)
  .regex(/^[a-z\d]+(-[a-z\d]+)*$/, "must be letters and digits, with single hyphens between them");
const createBody = z.strictObject({ name: label, slug: slug.optional() });
const auditEvent = z.object({
  id: z.int(),
  at: time,
  actor: z.string(),
  action: z.string(),
  details: z.record(z.string(), z.unknown()),
});

@Controller("v1/tenants")
export class TenantsController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Billing) private readonly billing: Billing,
  ) {}

  @Post()
  @Endpoint({ access: "user", summary: "Create a tenant", body: createBody, response: tenantName })
  create(@CurrentUser() user: User, @Body() { name, slug }: z.output<typeof createBody>): Promise<Tenant> {
    return this.platform.db.$transaction(async (db) => {
      const owned = await db.membership.count({
        where: { userId: user.id, role: "owner", tenant: { planId: "free" } },
      });
      if (owned >= MAX_OWNED_FREE_TENANTS && !user.admin) {
        throw new ApiError("quota_exceeded", `One person may own ${MAX_OWNED_FREE_TENANTS} tenants on the free plan`);
      }
      return createTenant(db, user, name, slug);
    });
  }

  @Get(":tenant")
  @Endpoint({ access: "viewer", summary: "Read a tenant", response: tenantDetails })
  get(@CurrentTenant() tenant: TenantWithPlan): z.output<typeof tenantDetails> {
    return { ...tenant, limits: limitsOf(tenant) };
  }

  @Patch(":tenant")
  @Endpoint({
    access: "owner",
    summary: "Rename a tenant",
    body: z.strictObject({ name: label }),
    response: tenantName,
  })
  update(@CurrentTenant() { id }: Tenant, @Body("name") name: string): Promise<Tenant> {
    return this.platform.db.tenant.update({ where: { id }, data: { name } });
  }

  /** Access ends here. A worker then drops the deployments and logs, and last the tenant's row with all that is left. */
  @Delete(":tenant")
  @Endpoint({ access: "owner", summary: "Delete a tenant with all its data, and end its subscription", status: 204 })
  async remove(@CurrentTenant() { id: tenantId }: Tenant): Promise<void> {
    await this.billing.close(tenantId);
    const all = { deleteMany: {} };
    await changeVersions(this.platform.db, tenantId, (db) =>
      db.tenant.update({
        where: { id: tenantId },
        data: {
          deletedAt: new Date(),
          slug: `deleted:${tenantId}`,
          ...{ memberships: all, tickets: all, apiKeys: all, deployKeys: all, subgraphs: all, auditEvents: all },
        },
      }),
    );
  }

  @Get(":tenant/audit")
  @Endpoint({
    access: "owner",
    summary: "Who changed what, newest first",
    query: pageQuery,
    response: pageOf(auditEvent),
  })
  async audit(@CurrentTenant() { id: tenantId }: Tenant, @Query() query: PageQuery): Promise<Page<AuditEvent>> {
    const { auditEvent } = this.platform.db;
    const items = await auditEvent.findMany({ where: { tenantId }, orderBy: { id: "desc" }, ...slice(query) });
    return { items, total: await auditEvent.count({ where: { tenantId } }) };
  }
}
