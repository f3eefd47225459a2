import { Controller, Inject, Post, Req } from "@nestjs/common";
import {
  actorOf,
  assertAllowed,
  assertNotSuspended,
  Directory,
  Principals,
  Refusal,
  TenantServiceFactory,
  type DeployKey,
  type TenantServices,
} from "@sluice/control";
import type { Settings } from "@sluice/platform";
import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { parseInput } from "../http/contract-interceptor.ts";
import { credentialOf } from "../http/credentials.ts";
import { Endpoint } from "../http/endpoint.ts";
import { toRefusal } from "../http/error-filter.ts";
import { InjectSettings } from "../http/providers.ts";
import { deploymentHash, subgraphName, versionLabel } from "./shapes.ts";

const MAX_CALLS = 100;

const envelope = z.object({
  id: z.union([z.string(), z.number()]).nullish(),
  method: z.string(),
  params: z.unknown().optional(),
});

interface Call extends TenantServices {
  origin: string;
}

/** `code` is graph-node's for a failure of the method. `prepare` checks the parameters. */
interface Method {
  code: number;
  prepare(params: unknown): { details: Record<string, unknown>; run(call: Call): Promise<unknown> };
}

function method<Params extends Record<string, unknown>>(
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
  debug_fork: z.null("forking another server's store is not supported; use `sluice replay --build`").optional(),
});

/** The methods and their error codes are those of graph-node's server/json-rpc/src. */
const METHODS = new Map(
  Object.entries({
    subgraph_create: method(2, byName, async ({ name }, { subgraphs }) => ({
      id: String((await subgraphs.createIfMissing(name)).id),
    })),
    subgraph_deploy: method(0, deployParams, async ({ name, ...params }, { deployer, origin }) => {
      const { ipfs_hash: hash, version_label: label, history_blocks: blocks } = params;
      const { notices } = await deployer.deploy({ name, hash, label, historyBlocks: blocks ?? undefined });
      const queries = `${origin}/subgraphs/name/${name}`;
      return { playground: `${queries}/graphql`, queries, ...(notices.length > 0 && { notices }) };
    }),
    subgraph_remove: method(1, byName, ({ name }, { subgraphs }) => subgraphs.remove(name)),
    // Workers share the deployments among themselves, so there is nothing to move.
    subgraph_reassign: method(
      3,
      z.object({ ipfs_hash: deploymentHash }),
      async ({ ipfs_hash }, { scope, deployments }) => {
        assertAllowed({ subgraphs: scope.allowedSubgraphs }, ...(await deployments.get(ipfs_hash)).subgraphs);
        assertNotSuspended(scope.tenant);
      },
    ),
    subgraph_pause: method(4, byDeployment, async ({ deployment }, { deployments }) => {
      await deployments.setPaused(deployment, true);
    }),
    subgraph_resume: method(5, byDeployment, async ({ deployment }, { deployments }) => {
      await deployments.setPaused(deployment, false);
    }),
  }),
);

/** graph-node's admin API. graph-cli shows a failure only if it comes with status 200, so all of them do. */
@Controller("deploy")
export class AdminRpcController {
  constructor(
    @InjectSettings() private readonly settings: Settings,
    @Inject(Principals) private readonly principals: Principals,
    @Inject(TenantServiceFactory) private readonly tenants: TenantServiceFactory,
    @Inject(Directory) private readonly directory: Directory,
  ) {}

  @Post()
  @Endpoint({ access: "protocol", summary: "graph-node's admin JSON-RPC" })
  async call(@Req() request: FastifyRequest): Promise<object> {
    const { body } = request;
    if (!Array.isArray(body)) return this.#answer(body, request);
    if (body.length === 0 || body.length > MAX_CALLS)
      return failure(null, -32600, `A batch has 1 to ${MAX_CALLS} calls`);
    const answers = [];
    for (const message of body) answers.push(await this.#answer(message, request));
    return answers;
  }

  async #answer(message: unknown, request: FastifyRequest): Promise<object> {
    const { data } = envelope.safeParse(message);
    if (!data) return failure(null, -32600, "Invalid request");
    const { id = null } = data;
    const called = METHODS.get(data.method);
    if (!called) return failure(id, -32601, "Method not found");
    let code = called.code;
    try {
      const key = await this.#authenticate(request);
      code = -32602;
      const { details, run } = called.prepare(data.params);
      code = called.code;
      const action = data.method.replace("subgraph_", "subgraphs.");
      const services = this.tenants.open({
        tenant: await this.principals.tenantOf(key),
        audit: { actor: actorOf({ kind: "deployKey", key }), action, details },
        allowedSubgraphs: key.subgraphs,
      });
      const origin = this.settings.PUBLIC_URL ?? `${request.protocol}://${request.host}`;
      const result = (await run({ ...services, origin })) ?? null;
      await services.scope.finish();
      await this.directory.refresh(key.tenantId);
      return { jsonrpc: "2.0", id, result };
    } catch (error) {
      return failure(id, code, toRefusal(error, request).message);
    }
  }

  async #authenticate({ headers }: FastifyRequest): Promise<DeployKey> {
    const secret = credentialOf(headers.authorization);
    const key = await this.principals.deployKey(secret);
    if (key) return key;
    const cause = secret ? "the deploy key is unknown or was revoked" : "no deploy key was sent";
    const remedy = "Pass one with --deploy-key, or with --access-token to `graph create` and `graph remove`.";
    throw new Refusal("key_invalid", `auth failure: ${cause}. ${remedy}`);
  }
}

function failure(id: string | number | null, code: number, message: string): object {
  return { jsonrpc: "2.0", id, error: { code, message } };
}
