import { Inject, Injectable, RequestMethod, type OnModuleInit } from "@nestjs/common";
import { DiscoveryService, MetadataScanner } from "@nestjs/core";
import { operationId, specOf, type EndpointSpec } from "./endpoint.ts";

export interface Route extends EndpointSpec {
  id: string;
  method: string;
  /** With parameters written as `:name`. */
  path: string;
}

const TENANT_RULES = ["viewer", "developer", "owner"];

/** The routes of every controller. Reading them stops the start if one has no usable access rule. */
@Injectable()
export class RouteTable implements OnModuleInit {
  readonly routes: Route[] = [];

  constructor(
    @Inject(DiscoveryService) private readonly discovery: DiscoveryService,
    @Inject(MetadataScanner) private readonly scanner: MetadataScanner,
  ) {}

  onModuleInit(): void {
    for (const { metatype: controller } of this.discovery.getControllers()) {
      if (!controller) continue;
      for (const name of this.scanner.getAllMethodNames(controller.prototype)) {
        const handler: () => unknown = controller.prototype[name];
        const method: RequestMethod | undefined = Reflect.getMetadata("method", handler);
        if (method === undefined) continue;
        const id = operationId(controller, handler);
        const spec = specOf(handler);
        if (!spec) throw new Error(`${id} has no @Endpoint, so nothing says who may call it`);
        const parts = [controller, handler].map((target) => Reflect.getMetadata("path", target));
        const path = `/${parts.join("/").split("/").filter(Boolean).join("/")}`;
        if (TENANT_RULES.includes(spec.access) !== path.startsWith("/v1/tenants/:tenant")) {
          throw new Error(`${id}: a role guards the routes under /v1/tenants/:tenant, and no others`);
        }
        this.routes.push({ ...spec, id, method: RequestMethod[method], path });
      }
    }
  }
}
