import { Module } from "@nestjs/common";
import { APP_FILTER, APP_INTERCEPTOR, DiscoveryModule } from "@nestjs/core";
import { ContractInterceptor } from "./contract-interceptor.ts";
import { ErrorFilter } from "./error-filter.ts";
import { OpenApiController } from "./openapi.controller.ts";
import { RouteTable } from "./route-table.ts";

@Module({
  imports: [DiscoveryModule],
  controllers: [OpenApiController],
  providers: [
    RouteTable,
    { provide: APP_FILTER, useClass: ErrorFilter },
    { provide: APP_INTERCEPTOR, useClass: ContractInterceptor },
  ],
})
export class HttpModule {}
