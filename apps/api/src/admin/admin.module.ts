import { Module } from "@nestjs/common";
import { BillingModule } from "../billing/billing.module.ts";
import { AdminBillingController } from "./admin-billing.controller.ts";
import { AdminTenantsController } from "./admin-tenants.controller.ts";
import { AdminUsersController } from "./admin-users.controller.ts";

@Module({
  imports: [BillingModule],
  controllers: [AdminBillingController, AdminTenantsController, AdminUsersController],
})
export class AdminModule {}
