import { Inject, Injectable } from "@nestjs/common";
import { Refusal } from "@sluice/control";
import type { Answer } from "@sluice/query";
import type { FastifyReply, FastifyRequest } from "fastify";
import { createYoga, type Plugin } from "graphql-yoga";
import { QueryAccess } from "../access/query-access.ts";
import { maxLagOf } from "./freshness.ts";
import { Gateway } from "./gateway.ts";
import { graphiqlResponse, wantsGraphiql } from "./graphiql.ts";
import { PersistedQueries } from "./persisted-queries.ts";
import { addressOf, type Address } from "./query-url.ts";
import { readParams, type RequestParams } from "./request-params.ts";
import {
  answerResponse,
  CORS_HEADERS,
  disconnectSignal,
  jsonResponse,
  refusalJson,
  send,
  type HttpResponse,
} from "./respond.ts";
import { Subscriptions } from "./subscriptions.ts";

const UNKNOWN_PERSISTED_QUERY = JSON.stringify({
  errors: [{ message: "PersistedQueryNotFound", extensions: { code: "PERSISTED_QUERY_NOT_FOUND" } }],
});

const MAX_BATCH_BYTES = 32 * 2 ** 20;

interface StreamContext {
  answers: AsyncIterable<Answer> | Answer[];
}

/**
 * Yoga frames answers as server-sent events. Its own execution is
 * replaced: graph-node's rules for validation, coercion and errors are not the specification's.
 */
const streamAnswers: Plugin<StreamContext, StreamContext> = {
  onRequestParse: ({ setRequestParser }) => setRequestParser(() => ({ query: "{ __typename }" })),
  onParams({ context, setResult }) {
    async function* results(): AsyncGenerator<{ data: null; stringify: () => string }> {
      for await (const { json } of context.answers) yield { data: null, stringify: () => json };
    }
    setResult(results());
  },
};

const acceptsStream = ({ headers }: FastifyRequest): boolean => headers.accept?.includes("text/event-stream") ?? false;
const acceptsOnlyStream = (request: FastifyRequest): boolean =>
  acceptsStream(request) && !/json|\*\/\*/.test(request.headers.accept ?? "");

/** GraphQL over HTTP. */
@Injectable()
export class GraphqlHttp {
  readonly #persisted = new PersistedQueries();
  readonly #yoga = createYoga<StreamContext>({
    graphqlEndpoint: "*",
    plugins: [streamAnswers],
    logging: false,
    cors: false,
    graphiql: false,
    landingPage: false,
  });

  constructor(
    @Inject(Gateway) private readonly gateway: Gateway,
    @Inject(QueryAccess) private readonly access: QueryAccess,
    @Inject(Subscriptions) private readonly subscriptions: Subscriptions,
  ) {}

  async handle(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const address = addressOf(request.url, request.headers);
    if (!address) throw new Refusal("invalid", "The URL names no subgraph");
    if (wantsGraphiql(request, address)) return send(request, reply, await graphiqlResponse(request, address));
    const params = await readParams(request, address.search);
    const signal = disconnectSignal(reply);
    if (Array.isArray(params)) return send(request, reply, await this.#answerBatch(request, address, params, signal));
    const outcome = await this.#answer(request, address, params, signal, acceptsStream(request));
    if ("status" in outcome) return send(request, reply, outcome);
    if (!("json" in outcome)) return this.#stream(reply, outcome);
    if (acceptsOnlyStream(request)) return this.#stream(reply, [outcome]);
    return send(request, reply, answerResponse(request, outcome));
  }

  /** Each query is limited and counted as if it came alone, and they run one after the other. */
  async #answerBatch(
    request: FastifyRequest,
    address: Address,
    batch: RequestParams[],
    signal: AbortSignal,
  ): Promise<HttpResponse> {
    // A bad key or an unknown subgraph refuses the whole request.
    await this.gateway.open(address);
    const answers: string[] = [];
    let bytes = 0;
    for (const params of batch) {
      signal.throwIfAborted();
      try {
        if (bytes > MAX_BATCH_BYTES) throw new Refusal("too_large", "The answers before it have filled the batch");
        const outcome = (await this.#answer(request, address, params, signal, false)) as HttpResponse | Answer;
        answers.push("json" in outcome ? outcome.json : String(outcome.body));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        answers.push(refusalJson(error));
      }
      bytes += answers.at(-1)!.length;
    }
    return jsonResponse(200, `[${answers.join(",")}]`, { "cache-control": "private, no-cache" });
  }

  async #answer(
    request: FastifyRequest,
    address: Address,
    { extensions, ...params }: RequestParams,
    signal: AbortSignal,
    mayStream: boolean,
  ): Promise<HttpResponse | Answer | AsyncIterable<Answer>> {
    const maxLag = maxLagOf(extensions?.maxLag, request.headers, address.search);
    const endpoint = await this.gateway.open(address);
    const [admission] = endpoint.admissions;
    const query = extensions?.persistedQuery
      ? this.#persisted.resolve(admission.payer.id, params.query, extensions.persistedQuery)
      : params.query;
    if (query == null) return jsonResponse(200, UNKNOWN_PERSISTED_QUERY);
    await this.access.checkLimits(admission);
    const prepared = this.gateway.prepare(endpoint, { ...params, query });
    if ("json" in prepared || prepared.rootName === "Query")
      return this.gateway.answer(endpoint, prepared, maxLag, signal);
    if (mayStream) return this.subscriptions.open(address, { ...params, query, maxLag }, signal);
    const message = "Not supported: a subscription needs a WebSocket with graphql-ws, or `Accept: text/event-stream`";
    return jsonResponse(200, JSON.stringify({ errors: [{ message }] }));
  }

  async #stream(reply: FastifyReply, answers: StreamContext["answers"]): Promise<FastifyReply> {
    const accept = "text/event-stream";
    const response = await this.#yoga.fetch("http://localhost/", { method: "POST", headers: { accept } }, { answers });
    const headers = { ...Object.fromEntries(response.headers), ...CORS_HEADERS, "x-accel-buffering": "no" };
    // Closing afterwards lets a stopping server finish without waiting for the connection to go idle.
    return reply
      .status(response.status)
      .headers({ ...headers, connection: "close" })
      .send(response.body);
  }
}
