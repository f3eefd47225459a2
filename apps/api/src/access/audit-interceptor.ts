import { Inject, Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { Database, User } from "@sluice/prisma";
import { concatMap, type Observable } from "rxjs";
import { operationId, specOf, type Caller, type GuardedRequest } from "../http/endpoint.ts";
import { Directory } from "./directory.ts";

/** A body may hold secrets, such as a webhook's URL, so the log keeps only these of its fields. */
const KEPT_FIELDS = ["name", "email", "role", "plan", "cents", "visibility", "label", "version", "block", "shard"];

export function nameOf({ email, wallet, id }: User): string {
  return email ?? wallet ?? id;
}

export function actorOf(caller: Caller): string {
  if (caller.kind === "deployKey") return `deploy key ${caller.key.name}`;
  return nameOf(caller.user);
}

/** After every change to a tenant: records it, and lets this process's gateway see it before the caller does. */
@Injectable()
export class AuditInterceptor implements NestInterceptor {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Directory) private readonly directory: Directory,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const request = context.switchToHttp().getRequest<GuardedRequest>();
    const handler = context.getHandler();
    if (["GET", "HEAD"].includes(request.method) || specOf(handler)?.readOnly) return next.handle();
    return next.handle().pipe(
      concatMap(async (result) => {
        await this.#record(request, operationId(context.getClass(), handler));
        return result;
      }),
    );
  }

  async #record({ caller, tenant, params, body }: GuardedRequest, action: string): Promise<void> {
    const { db } = this.platform;
    const { tenant: slug, ...target } = params;
    if (!caller || !slug) return;
    const tenantId = (tenant ?? (await db.tenant.findUnique({ where: { slug } })))?.id;
    if (!tenantId) return;
    await this.directory.refresh(tenantId);
    const kept = Object.entries(body ?? {}).filter(([name]) => KEPT_FIELDS.includes(name));
    await recordAudit(db, tenantId, actorOf(caller), action, { ...target, ...Object.fromEntries(kept) });
  }
}

export async function recordAudit(
  db: Database,
  tenantId: string,
  actor: string,
  action: string,
  details: object,
): Promise<void> {
  // The change may have been the tenant's own deletion.
  await db.$executeRaw`
    insert into control."AuditEvent" ("tenantId", actor, action, details)
    select id, ${actor}, ${action}, ${JSON.stringify(details)}::jsonb from control."Tenant"
    where id = ${tenantId} and "deletedAt" is null`;
}
