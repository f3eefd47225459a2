import { Inject, Injectable, type CanActivate, type ExecutionContext } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { Role, Tenant } from "@sluice/prisma";
import { ApiError } from "../http/api-error.ts";
import { assertStorable } from "../http/contract-interceptor.ts";
import { specOf, type Caller, type EndpointSpec, type GuardedRequest, type TenantWithPlan } from "../http/endpoint.ts";
import { Callers } from "./callers.ts";

const RANK: Record<Role, number> = { viewer: 1, developer: 2, owner: 3 };

/** The one place that decides who may call a route, and which tenant it acts on. */
@Injectable()
export class AccessGuard implements CanActivate {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Callers) private readonly callers: Callers,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const spec = specOf(context.getHandler())!;
    const { access } = spec;
    if (access === "protocol") return true;
    const request = context.switchToHttp().getRequest<GuardedRequest>();
    const reading = ["GET", "HEAD"].includes(request.method);
    assertStorable(request.params);
    if (!reading && this.#isCrossOrigin(request)) {
      throw new ApiError("forbidden", "Another site's page may not make this request");
    }
    if (access === "public") return true;

    const caller = await this.callers.identify(request);
    if (!caller) throw new ApiError("unauthenticated", "Sign in, or send an access token as `Authorization: Bearer`");
    request.caller = caller;
    if (caller.kind === "deployKey" && !spec.deployKey) {
      throw new ApiError("forbidden", "A deploy key cannot do this. Use an access token.");
    }
    if (access === "admin" && (caller.kind === "deployKey" || !caller.user.admin)) {
      throw new ApiError("forbidden", "Only a platform admin may do this");
    }
    if (access === "user" || access === "admin") return true;

    request.tenant = await this.#tenantFor(caller, access, request.params);
    if (!reading && changesWhileServed(request.method, spec)) assertNotSuspended(request.tenant);
    return true;
  }

  async #tenantFor(caller: Caller, needed: Role, params: GuardedRequest["params"]): Promise<TenantWithPlan> {
    const { db } = this.platform;
    const slug = params.tenant!.toLowerCase();
    const tenant = await db.tenant.findUnique({ where: { slug, deletedAt: null }, include: { plan: true } });
    const role = tenant && (await this.#roleIn(tenant.id, caller));
    // Outsiders cannot tell a tenant that exists from one that does not.
    if (!tenant || !role) throw new ApiError("not_found", `You are not a member of a tenant named "${slug}"`);
    if (RANK[role] < RANK[needed]) throw new ApiError("forbidden", `This needs the role ${needed}; yours is ${role}`);
    if (caller.kind === "deployKey") assertAllowed(caller.key, params.subgraph);
    return tenant;
  }

  async #roleIn(tenantId: string, caller: Caller): Promise<Role | null> {
    if (caller.kind === "deployKey") return caller.key.tenantId === tenantId ? "developer" : null;
    const { id: userId, admin } = caller.user;
    const member = await this.platform.db.membership.findUnique({ where: { tenantId_userId: { tenantId, userId } } });
    return member?.role ?? (admin ? "viewer" : null);
  }

  /** Browsers say where a request comes from, and pages cannot forge that. Other clients say nothing and pass. */
  #isCrossOrigin({ headers, host }: GuardedRequest): boolean {
    const { origin, "sec-fetch-site": site } = headers;
    if (site) return site !== "same-origin" && site !== "none";
    return origin !== undefined && origin !== this.platform.settings.PUBLIC_URL && URL.parse(origin)?.host !== host;
  }
}

function changesWhileServed(method: string, { whileSuspended }: EndpointSpec): boolean {
  return method !== "DELETE" && !whileSuspended;
}

export function assertNotSuspended({ suspendedFor }: Pick<Tenant, "suspendedFor">): void {
  if (!suspendedFor) return;
  const why = suspendedFor === "payment" ? "until its invoice is paid" : "by the operator";
  throw new ApiError("tenant_suspended", `The tenant is suspended ${why}`);
}

/** Checks a key's list of subgraphs. */
export function assertAllowed({ subgraphs }: { subgraphs: string[] }, ...names: (string | undefined)[]): void {
  if (subgraphs.length > 0 && !names.some((name) => name && subgraphs.includes(name))) {
    throw new ApiError("subgraph_not_allowed", "This key is limited to other subgraphs");
  }
}
