import { Module } from "@nestjs/common";
import { AuthController } from "./auth.controller.ts";
import { MeController } from "./me.controller.ts";
import { MembersController } from "./members.controller.ts";
import { TenantsController } from "./tenants.controller.ts";

@Module({ controllers: [AuthController, MeController, MembersController, TenantsController] })
export class AccountsModule {}
