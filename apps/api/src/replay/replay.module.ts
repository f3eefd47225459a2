import { Module } from "@nestjs/common";
import { ReplayController } from "./replay.controller.ts";

@Module({ controllers: [ReplayController] })
export class ReplayModule {}
