import { Module } from "@nestjs/common";
import { DeploymentsController } from "./deployments.controller.ts";
import { MovesController, OperationsController } from "./operations.controller.ts";
import { VersionsController } from "./versions.controller.ts";

@Module({
  controllers: [VersionsController, DeploymentsController, OperationsController, MovesController],
})
export class LifecycleModule {}
