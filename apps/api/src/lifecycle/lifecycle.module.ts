import { Module } from "@nestjs/common";
import { DeployModule } from "../deploy/deploy.module.ts";
import { DeploymentsController } from "./deployments.controller.ts";
import { MovesController, OperationsController } from "./operations.controller.ts";
import { VersionsController } from "./versions.controller.ts";
import { Versions } from "./versions.ts";

@Module({
  imports: [DeployModule],
  controllers: [VersionsController, DeploymentsController, OperationsController, MovesController],
  providers: [Versions],
})
export class LifecycleModule {}
