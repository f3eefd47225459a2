import type { RunOptions } from "@sluice/indexer";
import type { Platform } from "@sluice/platform";
import type { Deployment } from "@sluice/prisma";
import type { Chain } from "@sluice/chain";
import { graft, graftRefusal, type GraftSite, namespaceOf } from "@sluice/store";
import { IndexingError, type Subgraph } from "@sluice/subgraph";

export async function siteOf(platform: Platform, { id, shard, hash }: Deployment): Promise<GraftSite> {
  return {
    shard: platform.shards.get(shard),
    namespace: namespaceOf(id),
    subgraph: await platform.subgraphs.get(hash),
  };
}

export function chainOf({ chains }: Platform, { network }: Deployment): Chain {
  const chain = chains.get(network);
  if (!chain) throw new IndexingError("transient", `This worker has no provider for the network ${network}`);
  return chain;
}

/** Another deployment of the same tenant, which this one grafts onto or reads. */
export async function relativeOf(
  platform: Platform,
  { tenantId }: Deployment,
  hash: string,
): Promise<GraftSite | null> {
  const relative = await platform.db.deployment.findUnique({ where: { tenantId_hash: { tenantId, hash } } });
  return relative && siteOf(platform, relative);
}

/** Makes a deployment writable again that a move had fenced off before it was called off. */
export async function undoCancelledMove(
  { db }: Platform,
  { id }: Deployment,
  { shard, namespace }: GraftSite,
): Promise<void> {
  const state = await shard.state(namespace);
  if (state?.status !== "moved") return;
  const staying = { id, shard: shard.name, operations: { none: { kind: "move", state: "open" } } } as const;
  if (await db.deployment.count({ where: staying })) await shard.reactivate(namespace, state.token);
}

/** Makes a deployment's tables and copies its graft. It gives false if the time slice ended before the copy did. */
export async function prepareDeployment(
  platform: Platform,
  deployment: Deployment,
  site: GraftSite,
  { signal, sliceMs }: RunOptions,
): Promise<boolean> {
  const { shard, namespace, subgraph } = site;
  const { manifest } = subgraph;
  await shard.create(namespace, subgraph.schema, {
    startBlock: firstBlockOf(subgraph),
    copying: manifest.graft !== null,
  });
  await undoCancelledMove(platform, deployment, site);
  if (!manifest.graft || (await shard.state(namespace))?.status !== "copying") return true;

  const base = await relativeOf(platform, deployment, manifest.graft.base);
  if (!base) throw new IndexingError("unrecoverable", graftRefusal(subgraph, "the base is not deployed"));
  const block = await chainOf(platform, deployment).header(manifest.graft.block);
  if (!block) throw new IndexingError("transient", graftRefusal(subgraph, "the chain does not have that block"));
  const [sliceEnd, deadline] = [new AbortController(), Date.now() + sliceMs];
  const onProgress = (done: number, total: number): void => {
    if (done < total && Date.now() > deadline) sliceEnd.abort();
  };
  try {
    await graft(base, site, block, { signal: AbortSignal.any([signal, sliceEnd.signal]), onProgress });
    return true;
  } catch (error) {
    if (error !== sliceEnd.signal.reason) throw error;
    return false;
  }
}

function firstBlockOf({ manifest }: Subgraph): number {
  return Math.min(...manifest.dataSources.map((source) => source.startBlock));
}
