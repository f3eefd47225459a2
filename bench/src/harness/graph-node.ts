import type { HostUrls } from "./host.ts";
import { schemaMiB, select } from "./postgres.ts";

/** A graph-node that is already running, on an empty database, with the networks below. */
export interface GraphNodeUrls extends HostUrls {
  postgres: string;
}

/** The loopback port on which each chain is served to graph-node, which knows it as the network `bench-<name>`. */
export const GRAPH_NODE_PORTS = { events: 18545, calls: 18546, queries: 18547 };

export async function graphNodeMiB({ postgres }: GraphNodeUrls, hash: string): Promise<number> {
  const [schema] = await select<{ name: string }>(postgres, "select name from deployment_schemas where subgraph = $1", [
    hash,
  ]);
  return schemaMiB(postgres, schema!.name);
}
