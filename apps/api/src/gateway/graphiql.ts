import type { FastifyRequest } from "fastify";
import type { Address } from "./query-url.ts";
import { compressed, type HttpResponse } from "./respond.ts";

const FIRST_QUERY = `{
  _meta {
    block {
      number
    }
  }
}
`;

/** A browser that opens a query URL gets GraphiQL, as does any GET that carries no query. */
export function wantsGraphiql({ method, headers }: FastifyRequest, { search }: Address): boolean {
  if (method === "POST") return false;
  return headers.accept?.includes("text/html") || !(search.has("query") || search.has("extensions"));
}

/** The page is megabytes long, so each form of it is made once, and only if it is asked for. */
const pages = new Map<string, Promise<HttpResponse>>();

async function render(request: FastifyRequest, needsKey: boolean): Promise<HttpResponse> {
  const { renderGraphiQL } = await import("@graphql-yoga/render-graphiql");
  const body = renderGraphiQL({
    title: "Sluice",
    defaultQuery: FIRST_QUERY,
    subscriptionsProtocol: "SSE",
    credentials: "omit",
    ...(needsKey && {
      defaultHeaders: '{ "Authorization": "Bearer <API key>" }',
      defaultEditorToolsVisibility: "headers",
    }),
  });
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "cache-control": "no-cache",
    vary: "Accept, Accept-Encoding",
    // The URL may hold a key, so the page talks to nobody else.
    "content-security-policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'",
    "referrer-policy": "no-referrer",
  };
  return compressed(request, { status: 200, headers, body });
}

export async function graphiqlResponse(request: FastifyRequest, { key }: Address): Promise<HttpResponse> {
  // graph-node's address for the page. Here the page sends queries to its own URL, so it must be the query URL. See
  // its server/http/src/service.rs.
  const [, base, search = ""] = /^([^?]*\/(?:name|id)\/[^?]+)\/graphql\/?(\?.*)?$/.exec(request.url) ?? [];
  if (base) return { status: 302, headers: { location: base + search }, body: null };
  const needsKey = key === null && !request.url.startsWith("/public/");
  const form = `${needsKey} ${["br", "gzip"].filter((name) => request.headers["accept-encoding"]?.includes(name)).join()}`;
  const page = pages.get(form) ?? render(request, needsKey);
  pages.set(form, page);
  return page;
}
