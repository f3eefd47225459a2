import { Controller, Get, Inject } from "@nestjs/common";
import { limitsOf } from "@sluice/platform";
import { z } from "zod";
import { CurrentTenant, Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { SubscriptionCounts } from "./subscription-counts.ts";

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
