import { Module } from "@nestjs/common";
import { ApiKeysController } from "./api-keys.controller.ts";
import { DeployKeysController } from "./deploy-keys.controller.ts";

@Module({ controllers: [ApiKeysController, DeployKeysController] })
export class KeysModule {}
