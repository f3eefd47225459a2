import type { Deployment } from "@sluice/control";
import type { RunOptions } from "@sluice/indexer";
import { graft, graftRefusal, type GraftSite } from "@sluice/store";
import { IndexingError, type Subgraph } from "@sluice/subgraph";
import type { DeploymentLocator } from "./deployment-locator.ts";

/** Makes a deployment's tables and copies its graft. A long copy takes several time slices. */
export async function prepareDeployment(
  locator: DeploymentLocator,
  deployment: Deployment,
  site: GraftSite,
  { signal, sliceMs }: RunOptions,
): Promise<"ready" | "copying"> {
  const { shard, namespace, subgraph } = site;
  const { manifest } = subgraph;
  await shard.create(namespace, subgraph.schema, {
    startBlock: firstBlockOf(subgraph),
    copying: manifest.graft !== null,
  });
  await locator.undoCancelledMove(deployment, site);
  if (!manifest.graft || (await shard.state(namespace))?.status !== "copying") return "ready";

  const base = await locator.dependencyOf(deployment, manifest.graft.base);
  if (!base) throw new IndexingError("unrecoverable", graftRefusal(subgraph, "the base is not deployed"));
  const block = await locator.chainOf(deployment).header(manifest.graft.block);
  if (!block) throw new IndexingError("transient", graftRefusal(subgraph, "the chain does not have that block"));
  const [sliceEnd, deadline] = [new AbortController(), Date.now() + sliceMs];
  const onProgress = (done: number, total: number): void => {
    if (done < total && Date.now() > deadline) sliceEnd.abort();
  };
  try {
    await graft(base, site, block, { signal: AbortSignal.any([signal, sliceEnd.signal]), onProgress });
    return "ready";
  } catch (error) {
    if (error !== sliceEnd.signal.reason) throw error;
    return "copying";
  }
}

function firstBlockOf({ manifest }: Subgraph): number {
  return Math.min(...manifest.dataSources.map((source) => source.startBlock));
}
