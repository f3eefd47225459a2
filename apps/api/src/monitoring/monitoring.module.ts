import { Module } from "@nestjs/common";
import { MonitoringController } from "./monitoring.controller.ts";
import { OverviewController } from "./overview.controller.ts";
import { SystemController } from "./system.controller.ts";

@Module({ controllers: [MonitoringController, OverviewController, SystemController] })
export class MonitoringModule {}
