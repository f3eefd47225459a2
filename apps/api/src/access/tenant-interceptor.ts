import { Inject, Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from "@nestjs/common";
import { actorOf, Directory, TenantServiceFactory, type AuditEntry, type TenantServices } from "@sluice/control";
import { concatMap, type Observable } from "rxjs";
import { operationId, specOf, type GuardedRequest } from "../http/endpoint.ts";

/** A body may hold secrets, such as a webhook's URL, so the audit log keeps only these of its fields. */
const KEPT_FIELDS = ["name", "email", "role", "plan", "cents", "visibility", "label", "version", "block", "shard"];

/**
 * Gives a request its tenant's services, with the audit entry that they write in the change's transaction. Afterwards
 * it refreshes this process's directory, so that the sender's next query sees the change.
 */
@Injectable()
export class TenantInterceptor implements NestInterceptor {
  constructor(
    @Inject(TenantServiceFactory) private readonly tenants: TenantServiceFactory,
    @Inject(Directory) private readonly directory: Directory,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const request = context.switchToHttp().getRequest<GuardedRequest>();
    const { principal, tenant } = request;
    if (!principal || !tenant) return next.handle();
    const handler = context.getHandler();
    const changes = !["GET", "HEAD"].includes(request.method) && !specOf(handler)?.readOnly;
    let services: TenantServices | undefined;
    const open = (): TenantServices => {
      services ??= this.tenants.open({
        tenant,
        audit: changes
          ? { actor: actorOf(principal), action: operationId(context.getClass(), handler), details: detailsOf(request) }
          : null,
        allowedSubgraphs: principal.kind === "deployKey" ? principal.key.subgraphs : [],
      });
      return services;
    };
    request.tenantServices = open;
    if (!changes) return next.handle();
    return next.handle().pipe(
      concatMap(async (result) => {
        await open().scope.finish();
        await this.directory.refresh(tenant.id);
        return result;
      }),
    );
  }
}

function detailsOf({ params: { tenant, ...target }, body }: GuardedRequest): AuditEntry["details"] {
  return {
    ...target,
    ...Object.fromEntries(Object.entries(body ?? {}).filter(([name]) => KEPT_FIELDS.includes(name))),
  };
}
