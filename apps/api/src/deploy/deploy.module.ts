import { Module } from "@nestjs/common";
import { AdminRpcController } from "./admin-rpc.controller.ts";
import { Deployer } from "./deployer.ts";
import { IpfsController } from "./ipfs.controller.ts";
import { SubgraphsController } from "./subgraphs.controller.ts";

@Module({
  controllers: [AdminRpcController, IpfsController, SubgraphsController],
  providers: [Deployer],
  exports: [Deployer],
})
export class DeployModule {}
