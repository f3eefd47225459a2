import { promisify } from "node:util";
import { brotliDecompress, gunzip, inflate } from "node:zlib";
import { Refusal } from "@sluice/control";
import { decodeText } from "@sluice/subgraph";
import type { FastifyRequest } from "fastify";
import { z } from "zod";

export const MAX_BODY_BYTES = 4 * 2 ** 20;
const MAX_BATCH = 50;

/** A request on the routes that need not refuse a bad one in graph-node's words. */
export const GRAPHQL_QUERY = z.object({
  query: z.string(),
  variables: z.record(z.string(), z.unknown()).nullish(),
  operationName: z.string().nullish(),
});

export interface RequestParams {
  /** Absent only for a persisted query. */
  query: string | undefined;
  variables: Record<string, unknown> | undefined;
  operationName: string | undefined;
  extensions: Record<string, unknown> | undefined;
}

export function bodyTooLarge(): Refusal {
  return new Refusal("too_large", `The request body is larger than the limit of ${MAX_BODY_BYTES} bytes`);
}

const invalid = (cause: string): Refusal => new Refusal("invalid", cause);
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const DECOMPRESSORS = new Map([
  ["gzip", promisify(gunzip)],
  ["deflate", promisify(inflate)],
  ["br", promisify(brotliDecompress)],
]);

export async function bodyText({ body, headers }: FastifyRequest): Promise<string> {
  if (!Buffer.isBuffer(body) || body.length === 0) throw invalid("Body is required");
  const encoding = headers["content-encoding"]?.toLowerCase() ?? "identity";
  const decompress = DECOMPRESSORS.get(encoding);
  if (!decompress && encoding !== "identity") throw invalid("Content-Encoding must be gzip, deflate or br");
  const bytes = await decompress?.(body, { maxOutputLength: MAX_BODY_BYTES }).catch((error: unknown) => {
    throw error instanceof RangeError ? bodyTooLarge() : invalid(`The body is not valid ${encoding}`);
  });
  const plain = bytes ?? body;
  return plain[0] === 0x7b && plain[1] !== 0 ? plain.toString() : decodeText(plain);
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalid(error instanceof Error ? error.message : "The body is not JSON");
  }
}

/** A malformed request is refused in graph-node's words. See its server/http/src/request.rs. */
function checkParams(data: unknown): RequestParams {
  if (!isObject(data)) throw invalid("Request data is not an object");
  const { query = null, variables = null, operationName, extensions } = data;
  const extras = isObject(extensions) ? extensions : undefined;
  if (query === null && !extras?.persistedQuery) throw invalid('The "query" field is missing in request data');
  if (query !== null && typeof query !== "string") throw invalid('The "query" field is not a string');
  if (variables !== null && !isObject(variables)) throw invalid("Invalid query variables provided");
  return {
    query: query ?? undefined,
    variables: variables ?? undefined,
    operationName: typeof operationName === "string" ? operationName : undefined,
    extensions: extras,
  };
}

/**
 * graph-node reads a body as JSON whatever its Content-Type says, and `curl -d` relies on that. See its
 * server/http/src/service.rs.
 */
export async function readParams(
  request: FastifyRequest,
  search: URLSearchParams,
): Promise<RequestParams | RequestParams[]> {
  if (request.method === "POST") {
    const text = await bodyText(request);
    const bare =
      /^application\/graphql\s*(;|$)/i.test(request.headers["content-type"] ?? "") && !/^\s*\{\s*"/.test(text);
    const data = bare ? { query: text } : parseJson(text);
    if (!Array.isArray(data)) return checkParams(data);
    if (data.length === 0 || data.length > MAX_BATCH) throw invalid(`A batch holds from 1 to ${MAX_BATCH} queries`);
    return data.map(checkParams);
  }
  const json = (name: string): unknown => parseJson(search.get(name) || "null");
  const [query, operationName] = [search.get("query"), search.get("operationName")];
  return checkParams({ query, operationName, variables: json("variables"), extensions: json("extensions") });
}
