import { Global, Module } from "@nestjs/common";
import { APP_GUARD, APP_INTERCEPTOR } from "@nestjs/core";
import { Meter } from "../metering/meter.ts";
import { AccessGuard } from "./access-guard.ts";
import { AuditInterceptor } from "./audit-interceptor.ts";
import { Callers } from "./callers.ts";
import { Directory } from "./directory.ts";
import { QueryAccess } from "./query-access.ts";
import { RateLimits } from "./rate-limits.ts";

const services = [Callers, Directory, Meter, QueryAccess, RateLimits];

@Global()
@Module({
  providers: [
    ...services,
    { provide: APP_GUARD, useClass: AccessGuard },
    { provide: APP_INTERCEPTOR, useClass: AuditInterceptor },
  ],
  exports: services,
})
export class AccessModule {}
