import type { BuiltSubgraph, ManifestDocument } from "../../../test/support/subgraph.ts";
import type { Host, HostUrls } from "./host.ts";
import { schemaMiB, select } from "./postgres.ts";
import { until } from "./processes.ts";

/** A graph-node that is already running, on an empty database, with the networks below. */
export interface GraphNodeUrls extends HostUrls {
  postgres: string;
}

/** The loopback port on which each chain is served to graph-node, which knows it as the network `bench-<name>`. */
export const GRAPH_NODE_PORTS = {
  events: 18545,
  calls: 18546,
  queries: 18547,
  wide: 18560,
  "wide-lean": 18561,
  "wide-old": 18562,
  market: 18548,
  "market-legacy": 18549,
  blocks: 18550,
  state: 18551,
};

export async function graphNodeMiB({ postgres }: GraphNodeUrls, hash: string): Promise<number> {
  const [schema] = await select<{ name: string }>(postgres, "select name from deployment_schemas where subgraph = $1", [
    hash,
  ]);
  return schemaMiB(postgres, schema!.name);
}

/** Gives the hash. graph-node refuses a deploy until it has noticed that its provider is there. */
export async function deployToGraphNode(
  host: Host,
  built: BuiltSubgraph,
  name: keyof typeof GRAPH_NODE_PORTS,
  edit?: (manifest: ManifestDocument) => void,
): Promise<string> {
  let hash = "";
  const deploy = (): Promise<string> =>
    host.deploy(built, name, (manifest) => {
      edit?.(manifest);
      manifest.dataSources[0]!.network = `bench-${name}`;
    });
  const isTaken = async (): Promise<boolean> => {
    hash = await deploy().catch(() => "");
    return hash !== "";
  };
  await until("graph-node to take the deploy", isTaken, { seconds: 180, everyMs: 2000 });
  return hash;
}
