import { Module } from "@nestjs/common";
import { IndexNodeController } from "./index-node.controller.ts";

@Module({ controllers: [IndexNodeController] })
export class IndexNodeModule {}
