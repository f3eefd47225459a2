import type { Deployment } from "@sluice/control";
import type { SourceDeployment } from "@sluice/indexer";
import { IndexingError, type Subgraph } from "@sluice/subgraph";
import type { DeploymentLocator } from "./deployment-locator.ts";

export interface SourceDeployments {
  byHash: Map<string, SourceDeployment>;
  close(): void;
}

/** Opens what the data sources of kind `subgraph` read. `wake` is called whenever one of them advances. */
export async function openSourceDeployments(
  locator: DeploymentLocator,
  deployment: Deployment,
  { manifest }: Subgraph,
  wake: () => void,
): Promise<SourceDeployments> {
  const hashes = new Set(
    manifest.dataSources.flatMap((source) => (source.kind === "subgraph" ? [source.deployment] : [])),
  );
  const byHash = new Map<string, SourceDeployment>();
  const sites = [];
  for (const hash of hashes) {
    const site = await locator.dependencyOf(deployment, hash);
    if (!site) throw new IndexingError("transient", `The source subgraph ${hash} is not deployed`);
    const stored = site.shard.deployment(site.namespace, site.subgraph.schema);
    byHash.set(hash, {
      schema: stored.schema,
      blockAtOrBefore: (number) => stored.blockAtOrBefore(number),
      createdBetween: (types, from, to) => stored.createdBetween(types, from, to),
      async state() {
        const state = await site.shard.state(site.namespace);
        // Being cancelled makes the runner open everything anew, and so find the source's new shard.
        if (!state || state.status === "moved")
          throw new IndexingError("cancelled", `The source subgraph ${hash} is not ready`);
        return state;
      },
    });
    sites.push(site);
  }
  const stops = sites.map(({ shard, namespace }) =>
    shard.onProgress((changed) => (changed ?? namespace) === namespace && wake()),
  );
  return { byHash, close: () => stops.forEach((stop) => stop()) };
}
