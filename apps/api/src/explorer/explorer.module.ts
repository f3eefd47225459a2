import { Module } from "@nestjs/common";
import { ExplorerController } from "./explorer.controller.ts";

@Module({ controllers: [ExplorerController] })
export class ExplorerModule {}
