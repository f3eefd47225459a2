import { Controller, Inject, Post, Req } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { DeployKey } from "@sluice/prisma";
import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { assertAllowed, assertNotSuspended } from "../access/access-guard.ts";
import { actorOf, recordAudit } from "../access/audit-interceptor.ts";
import { Callers } from "../access/callers.ts";
import { credentialOf } from "../access/secrets.ts";
import { ApiError } from "../http/api-error.ts";
import { parseInput } from "../http/contract-interceptor.ts";
import { Endpoint, type TenantWithPlan } from "../http/endpoint.ts";
import { toApiError } from "../http/error-filter.ts";
import { Deployer } from "./deployer.ts";
import { deploymentHash, subgraphName, versionLabel } from "./names.ts";

const MAX_BATCH = 100;

const envelope = z.object({
  id: z.union([z.string(), z.number()]).nullish(),
  method: z.string(),
  params: z.unknown().optional(),
});

interface Call {
  key: DeployKey;
  tenant: TenantWithPlan;
  origin: string;
}

/** `code` is graph-node's for a failure of the method. `prepare` checks the parameters. */
interface Method {
  code: number;
  prepare(params: unknown): { details: object; run(call: Call): Promise<unknown> };
}

function method<Params extends object>(
  code: number,
  schema: z.ZodType<Params>,
  run: (params: Params, call: Call) => Promise<unknown>,
): Method {
  return {
    code,
    prepare(input) {
      const params = parseInput(schema, input);
      return { details: params, run: (call) => run(params, call) };
    },
  };
}

const byName = z.object({ name: subgraphName });
const byDeployment = z.object({ deployment: deploymentHash });
const deployParams = byName.extend({
  ipfs_hash: deploymentHash,
  version_label: z.preprocess((text) => text || undefined, versionLabel.optional()),
  history_blocks: z.int32().min(1).nullish(),
  debug_fork: z.null("forking another server's store is not supported; graft instead").optional(),
});

/** graph-node's admin API. graph-cli shows a failure only if it comes with status 200, so all of them do. */
@Controller("deploy")
export class AdminRpcController {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Callers) private readonly callers: Callers,
    @Inject(Deployer) private readonly deployer: Deployer,
  ) {}

  readonly #methods = new Map(
    Object.entries({
      subgraph_create: method(2, byName, async ({ name }, { key, tenant }) => {
        assertAllowed(key, name);
        assertNotSuspended(tenant);
        return { id: String((await this.deployer.create(tenant.id, name)).id) };
      }),
      subgraph_deploy: method(0, deployParams, async ({ name, ...params }, { key, tenant, origin }) => {
        assertAllowed(key, name);
        const { ipfs_hash: hash, version_label: label, history_blocks: blocks } = params;
        await this.deployer.deploy(tenant, { name, hash, label, historyBlocks: blocks ?? undefined });
        const queries = `${origin}/subgraphs/name/${name}`;
        return { playground: `${queries}/graphql`, queries };
      }),
      subgraph_remove: method(1, byName, ({ name }, { key, tenant }) => {
        assertAllowed(key, name);
        return this.deployer.remove(tenant.id, name);
      }),
      // Workers share the deployments among themselves, so there is nothing to move.
      subgraph_reassign: method(3, z.object({ ipfs_hash: deploymentHash }), async ({ ipfs_hash }, call) => {
        await this.#deployment(ipfs_hash, call);
      }),
      subgraph_pause: method(4, byDeployment, ({ deployment }, call) => this.#pause(deployment, true, call)),
      subgraph_resume: method(5, byDeployment, ({ deployment }, call) => this.#pause(deployment, false, call)),
    }),
  );

  @Post()
  @Endpoint({ access: "protocol", summary: "graph-node's admin JSON-RPC" })
  async call(@Req() request: FastifyRequest): Promise<object> {
    const { body } = request;
    if (!Array.isArray(body)) return this.#answer(body, request);
    if (body.length === 0 || body.length > MAX_BATCH)
      return failure(null, -32600, `A batch has 1 to ${MAX_BATCH} calls`);
    const answers = [];
    for (const message of body) answers.push(await this.#answer(message, request));
    return answers;
  }

  async #answer(message: unknown, request: FastifyRequest): Promise<object> {
    const { data } = envelope.safeParse(message);
    if (!data) return failure(null, -32600, "Invalid request");
    const { id = null } = data;
    const called = this.#methods.get(data.method);
    if (!called) return failure(id, -32601, "Method not found");
    let code = called.code;
    try {
      const call = await this.#authenticate(request);
      code = -32602;
      const { details, run } = called.prepare(data.params);
      code = called.code;
      const result = (await run(call)) ?? null;
      const actor = actorOf({ kind: "deployKey", key: call.key });
      await recordAudit(
        this.platform.db,
        call.tenant.id,
        actor,
        data.method.replace("subgraph_", "subgraphs."),
        details,
      );
      return { jsonrpc: "2.0", id, result };
    } catch (error) {
      return failure(id, code, toApiError(error, request).message);
    }
  }

  async #authenticate({ headers, protocol, host }: FastifyRequest): Promise<Call> {
    const { db, settings } = this.platform;
    const secret = credentialOf(headers.authorization);
    const key = await this.callers.deployKey(secret);
    if (!key) {
      const cause = secret ? "the deploy key is unknown or was revoked" : "no deploy key was sent";
      const remedy = "Pass one with --deploy-key, or with --access-token to `graph create` and `graph remove`.";
      throw new ApiError("key_invalid", `auth failure: ${cause}. ${remedy}`);
    }
    const tenant = await db.tenant.findUniqueOrThrow({ where: { id: key.tenantId }, include: { plan: true } });
    return { key, tenant, origin: settings.PUBLIC_URL ?? `${protocol}://${host}` };
  }

  async #deployment(hash: string, { key, tenant }: Call): Promise<number> {
    const deployment = await this.platform.db.deployment.findFirst({
      where: { tenantId: tenant.id, hash },
      include: { versions: { include: { subgraph: true } } },
    });
    if (!deployment) throw new ApiError("not_found", `deployment not found: ${hash}`);
    assertAllowed(key, ...deployment.versions.map(({ subgraph }) => subgraph.name));
    assertNotSuspended(tenant);
    return deployment.id;
  }

  async #pause(hash: string, paused: boolean, call: Call): Promise<void> {
    await this.platform.db.deployment.update({ where: { id: await this.#deployment(hash, call) }, data: { paused } });
  }
}

function failure(id: string | number | null, code: number, message: string): object {
  return { jsonrpc: "2.0", id, error: { code, message } };
}
