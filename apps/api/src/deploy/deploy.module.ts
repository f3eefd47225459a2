import { Module } from "@nestjs/common";
import { AdminRpcController } from "./admin-rpc.controller.ts";
import { IpfsController } from "./ipfs.controller.ts";
import { SubgraphsController } from "./subgraphs.controller.ts";

@Module({
  controllers: [AdminRpcController, IpfsController, SubgraphsController],
})
export class DeployModule {}
