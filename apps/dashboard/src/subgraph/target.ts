import type { Answer } from "../api/client.ts";

/** A version of a subgraph, as the parameters of the routes that read it. */
export interface Target {
  path: { tenant: string; subgraph: string };
  query: { version?: string };
}

export type Subgraph = Answer<"/v1/tenants/{tenant}/subgraphs/{subgraph}">;
export type StatusDetail = Answer<"/v1/tenants/{tenant}/subgraphs/{subgraph}/status">;
export type Status = Omit<StatusDetail, "sizeBytes" | "nonFatalErrors">;

/** The name with its version, as query URLs take it. */
export function referenceOf({ path, query }: Target): string {
  return query.version ? `${path.subgraph}@${query.version}` : path.subgraph;
}
