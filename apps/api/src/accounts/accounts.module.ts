import { Inject, Module, type OnApplicationShutdown, type OnModuleInit } from "@nestjs/common";
import { periodically, Platform, type Periodic } from "@sluice/platform";
import { BillingModule } from "../billing/billing.module.ts";
import { AuthController } from "./auth.controller.ts";
import { MeController } from "./me.controller.ts";
import { MembersController } from "./members.controller.ts";
import { TenantsController } from "./tenants.controller.ts";

const SWEEP_MS = 3_600_000;

@Module({
  imports: [BillingModule],
  controllers: [AuthController, MeController, MembersController, TenantsController],
})
export class AccountsModule implements OnModuleInit, OnApplicationShutdown {
  #sweeper: Periodic | undefined;

  constructor(@Inject(Platform) private readonly platform: Platform) {}

  onModuleInit(): void {
    const { db, log } = this.platform;
    this.#sweeper = periodically("Removing expired sessions and tickets", SWEEP_MS, log, async () => {
      const where = { expiresAt: { lt: new Date() } };
      await db.session.deleteMany({ where });
      await db.ticket.deleteMany({ where });
    });
  }

  async onApplicationShutdown(): Promise<void> {
    await this.#sweeper?.stop();
  }
}
