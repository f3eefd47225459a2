import { Body, Controller, Get, Inject, Patch, Post, Query } from "@nestjs/common";
import { AllTenants, PLAN_LIMITS, TenantAdministration, type Page, type TenantSummary } from "@sluice/control";
import { z } from "zod";
import { tenantDetails } from "../accounts/shapes.ts";
import { Endpoint, ForTenant } from "../http/endpoint.ts";
import { count, pageOf, pageQuery, time } from "../http/shapes.ts";

const summary = tenantDetails.extend({
  owners: z.array(z.string()),
  overrides: PLAN_LIMITS.describe("The limits that replace the plan's."),
  queries: count.describe("This month."),
  deployments: z.int(),
  creditCents: z.int().describe("All that was ever granted."),
  billingStatus: z.string().nullable(),
  graceEndsAt: time.nullable(),
});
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
  constructor(@Inject(AllTenants) private readonly tenants: AllTenants) {}

  @Get()
  @Endpoint({ access: "admin", summary: "Search tenants, newest first", query: listQuery, response: pageOf(summary) })
  list(@Query() query: z.output<typeof listQuery>): Promise<Page<TenantSummary>> {
    return this.tenants.search(query);
  }

  @Get(":tenant")
  @Endpoint({
    access: "admin",
    summary: "Inspect a tenant. Admins may also read what its viewers may.",
    response: summary,
  })
  get(@ForTenant(TenantAdministration) tenant: TenantAdministration): Promise<TenantSummary> {
    return tenant.summary();
  }

  @Patch(":tenant")
  @Endpoint({ access: "admin", summary: "Change a tenant's plan or limits", body: updateBody, response: summary })
  update(
    @ForTenant(TenantAdministration) tenant: TenantAdministration,
    @Body() body: z.output<typeof updateBody>,
  ): Promise<TenantSummary> {
    return tenant.update(body);
  }

  @Post(":tenant/suspend")
  @Endpoint({
    access: "admin",
    summary: "Stop a tenant's queries, deploys and indexing",
    body: suspendBody,
    response: summary,
  })
  suspend(
    @ForTenant(TenantAdministration) tenant: TenantAdministration,
    @Body() { note }: z.output<typeof suspendBody>,
  ): Promise<TenantSummary> {
    return tenant.suspend(note);
  }

  @Post(":tenant/restore")
  @Endpoint({ access: "admin", summary: "Lift a suspension. A debt gets a new grace period.", response: summary })
  restore(@ForTenant(TenantAdministration) tenant: TenantAdministration): Promise<TenantSummary> {
    return tenant.restore();
  }

  @Post(":tenant/credit")
  @Endpoint({ access: "admin", summary: "Grant credit against the next invoices", body: creditBody, response: summary })
  credit(
    @ForTenant(TenantAdministration) tenant: TenantAdministration,
    @Body() credit: z.output<typeof creditBody>,
  ): Promise<TenantSummary> {
    return tenant.grantCredit(credit);
  }
}
