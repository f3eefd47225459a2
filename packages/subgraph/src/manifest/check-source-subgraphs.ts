import { InvalidSubgraphError } from "../errors.ts";
import { needsSpec } from "./check-data-source.ts";
import type { Subgraph, SubgraphDataSource } from "./manifest.ts";

type FindSubgraph = (hash: string) => Promise<Subgraph | null>;

/**
 * Checks that each `kind: subgraph` data source can read the subgraph that it names. `find` gives the subgraphs that
 * the caller may read. Throws InvalidSubgraphError.
 */
export async function checkSourceSubgraphs({ manifest }: Subgraph, find: FindSubgraph): Promise<void> {
  for (const source of manifest.dataSources) {
    const fault = source.kind === "subgraph" && (await sourceFault(source, find));
    if (!fault) continue;
    throw new InvalidSubgraphError(
      `subgraph validation error: [data source ${source.name} is invalid: ${fault}] in subgraph.yaml`,
    );
  }
}

async function sourceFault({ deployment, handlers }: SubgraphDataSource, find: FindSubgraph): Promise<string | null> {
  const source = await find(deployment);
  if (!source) return `the source subgraph ${deployment} is not deployed; deploy it first`;
  if (source.manifest.dataSources.some(({ kind }) => kind === "subgraph")) {
    return `the source subgraph ${deployment} reads other subgraphs itself`;
  }
  for (const { entity } of handlers) {
    const type = source.schema.entities.get(entity);
    if (!type) return `the source subgraph has no entity type \`${entity}\`; interfaces and aggregations do not count`;
    if (!type.immutable) return `the entity \`${entity}\` is not immutable, so it cannot trigger a handler`;
  }
  // Rows carry the order of their writes from this version on, and a graft inherits its base's rows.
  for (let link: Subgraph | null = source; link; link = link.manifest.graft && (await find(link.manifest.graft.base))) {
    for (const fault of needsSpec(link.manifest.specVersion, "1.3.0", `reading ${link.hash}`)) return fault;
  }
  return null;
}
