import { Controller, Get, Inject } from "@nestjs/common";
import { limitsOf, SubscriptionCounts, type TenantWithPlan } from "@sluice/control";
import { z } from "zod";
import { CurrentTenant, Endpoint } from "../http/endpoint.ts";

const response = z.object({ open: z.int(), limit: z.int().nullable() });

@Controller("v1/tenants/:tenant/subscriptions")
export class SubscriptionsController {
  constructor(@Inject(SubscriptionCounts) private readonly counts: SubscriptionCounts) {}

  @Get()
  @Endpoint({ access: "viewer", summary: "Count the open GraphQL subscriptions", response })
  async count(@CurrentTenant() tenant: TenantWithPlan): Promise<z.output<typeof response>> {
    return { open: await this.counts.count(tenant.id), limit: limitsOf(tenant).subscriptions ?? null };
  }
}
