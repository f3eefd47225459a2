import { Global, Module } from "@nestjs/common";
import { APP_GUARD, APP_INTERCEPTOR } from "@nestjs/core";
import { AccessGuard } from "./access-guard.ts";
import { IdempotencyInterceptor } from "./idempotency-interceptor.ts";
import { QueryAccess } from "./query-access.ts";
import { TenantInterceptor } from "./tenant-interceptor.ts";

@Global()
@Module({
  providers: [
    QueryAccess,
    { provide: APP_GUARD, useClass: AccessGuard },
    { provide: APP_INTERCEPTOR, useClass: IdempotencyInterceptor },
    { provide: APP_INTERCEPTOR, useClass: TenantInterceptor },
  ],
  exports: [QueryAccess],
})
export class AccessModule {}
