import { Module } from "@nestjs/common";
import { Mailer } from "../accounts/mailer.ts";
import { BillingController } from "./billing.controller.ts";
import { Billing } from "./billing.ts";

@Module({ controllers: [BillingController], providers: [Billing, Mailer], exports: [Billing, Mailer] })
export class BillingModule {}
