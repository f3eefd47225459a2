import { Controller, Inject, Options, Post, Req, Res } from "@nestjs/common";
import { Directory, RateLimits, Statuses } from "@sluice/control";
import { SubgraphCache, type Chains } from "@sluice/platform";
import { Shards } from "@sluice/store";
import type { FastifyReply, FastifyRequest } from "fastify";
import { execute, GraphQLError, parse, validate, type ExecutionResult, type ValidationRule } from "graphql";
import { QueryAccess } from "../access/query-access.ts";
import { GRAPHQL_QUERY } from "../gateway/request-params.ts";
import { credentialOf } from "../http/credentials.ts";
import { Endpoint } from "../http/endpoint.ts";
import { toRefusal } from "../http/error-filter.ts";
import { ERROR_STATUS } from "../http/error-status.ts";
import { InjectChains } from "../http/providers.ts";
import { LENIENT_RULES, withVariablesAsUsed } from "./lenient-document.ts";
import { StatusResolvers } from "./status-resolvers.ts";
import { STATUS_SCHEMA } from "./status-schema.ts";

const MAX_TOKENS = 2000;
const MAX_ALIASES = 20;
/** Status queries are free, and some reach a provider. */
const REQUESTS_PER_MINUTE = 1200;

/** Without an alias a field runs once, so this bounds the work of a request. */
const fewAliases: ValidationRule = (context) => {
  let aliases = 0;
  return {
    Field({ alias }) {
      if (!alias) return;
      aliases++;
      if (aliases === MAX_ALIASES + 1) context.reportError(new GraphQLError(`Use at most ${MAX_ALIASES} aliases`));
    },
  };
};

@Controller()
export class IndexNodeController {
  constructor(
    @Inject(QueryAccess) private readonly access: QueryAccess,
    @Inject(Directory) private readonly directory: Directory,
    @Inject(RateLimits) private readonly rateLimits: RateLimits,
    @Inject(Statuses) private readonly statuses: Statuses,
    @Inject(Shards) private readonly shards: Shards,
    @Inject(SubgraphCache) private readonly subgraphs: SubgraphCache,
    @InjectChains() private readonly chains: Chains,
  ) {}

  @Options("index-node/graphql")
  @Endpoint({ access: "public", summary: "Lets a dApp's page ask for statuses", status: 204 })
  preflight(@Res({ passthrough: true }) reply: FastifyReply): void {
    reply.headers({
      "access-control-allow-origin": "*",
      "access-control-allow-headers": "authorization, content-type",
    });
  }

  @Post("index-node/graphql")
  @Endpoint({ access: "protocol", summary: "graph-node's status API, for the API key's tenant", readOnly: true })
  async query(@Req() request: FastifyRequest, @Res() reply: FastifyReply): Promise<void> {
    reply.header("access-control-allow-origin", "*");
    try {
      await reply.send(await this.#answer(request));
    } catch (error) {
      if (error instanceof GraphQLError) return reply.send({ errors: [error] });
      const { code, message, retryAfter } = toRefusal(error, request);
      if (retryAfter) reply.header("retry-after", retryAfter);
      await reply.status(ERROR_STATUS[code]).send({ errors: [{ message, extensions: { code } }] });
    }
  }

  @Options("api/:key/index-node/graphql")
  @Endpoint({ access: "public", summary: "The same, for the URL that holds the key", status: 204 })
  preflightWithKey(@Res({ passthrough: true }) reply: FastifyReply): void {
    this.preflight(reply);
  }

  @Post("api/:key/index-node/graphql")
  @Endpoint({ access: "protocol", summary: "The status API, with the API key in its URL", readOnly: true })
  queryWithKey(@Req() request: FastifyRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.query(request, reply);
  }

  async #answer(request: FastifyRequest): Promise<ExecutionResult> {
    const { authorization, origin } = request.headers;
    const { key: inUrl } = request.params as { key?: string };
    const { tenant, key } = await this.access.authenticate({ key: inUrl ?? credentialOf(authorization), origin });
    if (tenant.limits.queries != null) await this.rateLimits.spendQuery(`status:${tenant.id}`, REQUESTS_PER_MINUTE);
    const { data: body } = GRAPHQL_QUERY.safeParse(request.body);
    if (!body) throw new GraphQLError("The body must be JSON with a `query`");
    const document = withVariablesAsUsed(STATUS_SCHEMA, parse(body.query, { maxTokens: MAX_TOKENS }));
    const invalid = validate(STATUS_SCHEMA, document, [...LENIENT_RULES, fewAliases]);
    if (invalid.length > 0) return { errors: invalid };

    // Scripts ask straight after a deploy, which another process may have taken.
    await this.directory.refresh(tenant.id);
    const current = (await this.directory.byId(tenant.id)) ?? tenant;
    const { statuses, shards, subgraphs, chains } = this;
    const { data, errors } = await execute({
      schema: STATUS_SCHEMA,
      document,
      rootValue: new StatusResolvers({ statuses, shards, subgraphs, chains }, current, key.subgraphs),
      variableValues: body.variables,
      operationName: body.operationName,
    });
    const shown = errors?.map((error) => {
      const { originalError: cause, nodes, path } = error;
      if (!cause || cause instanceof GraphQLError) return error;
      return new GraphQLError(toRefusal(cause, request).message, { nodes, path });
    });
    return { data, errors: shown };
  }
}
