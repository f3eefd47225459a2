import { Module } from "@nestjs/common";
import { DeployModule } from "../deploy/deploy.module.ts";
import { FromContractController } from "./from-contract.controller.ts";

@Module({ imports: [DeployModule], controllers: [FromContractController] })
export class FromContractModule {}
