import { Module } from "@nestjs/common";
import { FromContractController } from "./from-contract.controller.ts";

@Module({ controllers: [FromContractController] })
export class FromContractModule {}
