import type { Deployment } from "@sluice/control";
import type { RunOptions } from "@sluice/indexer";
import { graft, graftRefusal, reuseHistory, type CopyOptions, type GraftSite } from "@sluice/store";
import { failureKind, IndexingError, type Manifest, type Subgraph } from "@sluice/subgraph";
import type { DeploymentLocator } from "./deployment-locator.ts";

/** Makes a deployment's tables, and copies its graft or the history that it reuses. A long copy takes several slices. */
export async function prepareDeployment(
  locator: DeploymentLocator,
  deployment: Deployment,
  site: GraftSite,
  { signal, sliceMs }: RunOptions,
): Promise<"ready" | "copying"> {
  const { shard, namespace, subgraph } = site;
  const { manifest } = subgraph;
  const copying = manifest.graft !== null || deployment.reuseBase !== null;
  await shard.create(namespace, subgraph.schema, { startBlock: firstBlockOf(subgraph), copying });
  await locator.undoCancelledMove(deployment, site);
  if (!copying || (await shard.state(namespace))?.status !== "copying") return "ready";

  const [sliceEnd, deadline] = [new AbortController(), Date.now() + sliceMs];
  const options: CopyOptions = {
    signal: AbortSignal.any([signal, sliceEnd.signal]),
    onProgress(done, total) {
      if (done < total && Date.now() > deadline) sliceEnd.abort();
    },
  };
  try {
    if (manifest.graft) await copyGraft(locator, deployment, site, manifest.graft, options);
    else await copyReused(locator, deployment, site, options);
    return "ready";
  } catch (error) {
    if (error === sliceEnd.signal.reason) return "copying";
    if (manifest.graft || failureKind(error) !== "unrecoverable") throw error;
    // The next slice indexes it from its start.
    await locator.cancelReuse(deployment, site, (error as Error).message);
    return "copying";
  }
}

async function copyGraft(
  locator: DeploymentLocator,
  deployment: Deployment,
  site: GraftSite,
  wanted: NonNullable<Manifest["graft"]>,
  options: CopyOptions,
): Promise<void> {
  const base = await locator.dependencyOf(deployment, wanted.base);
  if (!base) throw new IndexingError("unrecoverable", graftRefusal(site.subgraph, "the base is not deployed"));
  const block = await locator.chainOf(deployment).header(wanted.block);
  if (!block) throw new IndexingError("transient", graftRefusal(site.subgraph, "the chain does not have that block"));
  await graft(base, site, block, options);
}

async function copyReused(
  locator: DeploymentLocator,
  deployment: Deployment,
  site: GraftSite,
  options: CopyOptions,
): Promise<void> {
  const base = await locator.dependencyOf(deployment, deployment.reuseBase!);
  if (!base) throw new IndexingError("unrecoverable", "the other version has been removed");
  await reuseHistory(base, site, deployment.reuseBlock!, options);
}

function firstBlockOf({ manifest }: Subgraph): number {
  return Math.min(...manifest.dataSources.map((source) => source.startBlock));
}
