import type { Answer } from "../api/client.ts";
import type { GraphqlEndpoint } from "../playground/graphql-endpoint.ts";

/** A version of a subgraph, as the parameters of the routes that read it. */
export interface Target {
  path: { tenant: string; subgraph: string };
  query: { version?: string };
}

export type Subgraph = Answer<"/v1/tenants/{tenant}/subgraphs/{subgraph}">;
export type StatusDetail = Answer<"/v1/tenants/{tenant}/subgraphs/{subgraph}/status">;
export type Status = Omit<StatusDetail, "sizeBytes" | "nonFatalErrors" | "providerBill">;

/** The name with its version, as query URLs take it. */
export function referenceOf({ path, query }: Target): string {
  return query.version ? `${path.subgraph}@${query.version}` : path.subgraph;
}

export function queryUrlOf(target: Target): string {
  return `${location.origin}/subgraphs/name/${urlPathOf(target)}`;
}

/** A label may hold any printable character, and the URL is also pasted between a shell's single quotes. */
export function urlPathOf({ path, query }: Target): string {
  const version = query.version && encodeURIComponent(query.version).replaceAll("'", "%27");
  return referenceOf({ path, query: { version } });
}

/** Queries with the session, so that no key has to be pasted. */
export function memberEndpoint(target: Target): GraphqlEndpoint {
  return { url: `/v1/tenants/${target.path.tenant}/subgraphs/${encodeURIComponent(referenceOf(target))}/graphql` };
}
