import type { IncomingHttpHeaders } from "node:http";
import type { SubgraphRef } from "@sluice/control";
import type { Credentials } from "../access/query-access.ts";
import { credentialOf } from "../http/credentials.ts";

export type Destination = SubgraphRef | { group: string };

/** Where a request goes, and who sends it. */
export interface Address extends Credentials {
  destination: Destination;
  search: URLSearchParams;
}

/** The Fastify routes that `addressOf` understands. */
export const QUERY_ROUTES = [
  "/public/:tenant/*",
  ...["name", "id", "group"].flatMap((kind) => [`/subgraphs/${kind}/*`, `/api/:key/subgraphs/${kind}/*`]),
];

const PATH =
  /^(?:(?:\/api\/(?<key>[^/]+))?\/subgraphs\/(?<kind>name|id|group)|\/public\/(?<tenant>[^/]+))\/(?<name>.+?)\/*$/;

export function addressOf(url: string, headers: IncomingHttpHeaders): Address | null {
  const queryStart = url.includes("?") ? url.indexOf("?") : url.length;
  const { key, kind, tenant, name } = PATH.exec(url.slice(0, queryStart))?.groups ?? {};
  if (name === undefined) return null;
  const decoded = decode(name);
  const destination =
    tenant !== undefined
      ? { tenant: decode(tenant), name: decoded }
      : kind === "name"
        ? { name: decoded }
        : kind === "id"
          ? { hash: decoded }
          : { group: decoded };
  return {
    destination,
    key: key ?? credentialOf(headers.authorization),
    origin: headers.origin ?? null,
    search: new URLSearchParams(url.slice(queryStart)),
  };
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
