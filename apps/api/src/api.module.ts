import { Module, type DynamicModule } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import { AccessModule } from "./access/access.module.ts";
import { AccountsModule } from "./accounts/accounts.module.ts";
import { AdminModule } from "./admin/admin.module.ts";
import { ExplorerModule } from "./explorer/explorer.module.ts";
import { KeysModule } from "./keys/keys.module.ts";
import { MeteringModule } from "./metering/metering.module.ts";
import { DashboardModule } from "./dashboard/dashboard.module.ts";
import { DeployModule } from "./deploy/deploy.module.ts";
import { LifecycleModule } from "./lifecycle/lifecycle.module.ts";
import { FromContractModule } from "./from-contract/from-contract.module.ts";
import { GatewayModule } from "./gateway/gateway.module.ts";
import { GroupsModule } from "./groups/groups.module.ts";
import { HttpModule } from "./http/http.module.ts";
import { IndexNodeModule } from "./index-node/index-node.module.ts";
import { MonitoringModule } from "./monitoring/monitoring.module.ts";
import { NotifyModule } from "./notify/notify.module.ts";
import { ProbesModule } from "./probes/probes.module.ts";

@Module({
  imports: [
    // One module for each area.
    AccessModule,
    AccountsModule,
    AdminModule,
    ExplorerModule,
    KeysModule,
    MeteringModule,
    LifecycleModule,
    DashboardModule,
    DeployModule,
    FromContractModule,
    GatewayModule,
    GroupsModule,
    HttpModule,
    IndexNodeModule,
    MonitoringModule,
    NotifyModule,
    ProbesModule,
  ],
})
export class ApiModule {
  static on(platform: Platform): DynamicModule {
    const providers = [{ provide: Platform, useValue: platform }];
    return { module: ApiModule, global: true, providers, exports: providers };
  }
}
