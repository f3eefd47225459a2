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

/** Brings a deployment to where it can be claimed: its tables made, its graft copied, a called-off move undone. */
export async function prepareDeployment(
  platform: Platform,
  deployment: Deployment,
  site: GraftSite,
  signal: AbortSignal,
): Promise<void> {
  const { shard, namespace, subgraph } = site;
  const { manifest } = subgraph;
  let state = await shard.state(namespace);
  if (!state) {
    await shard.create(namespace, subgraph.schema, {
      startBlock: firstBlockOf(subgraph),
      copying: manifest.graft !== null,
    });
    state = await shard.state(namespace);
  }
  if (state?.status === "moved") {
    const staying = {
      id: deployment.id,
      shard: shard.name,
      operations: { none: { kind: "move", state: "open" } },
    } as const;
    if (await platform.db.deployment.count({ where: staying })) await shard.reactivate(namespace, state.token);
  }
  if (state?.status === "copying" && manifest.graft) {
    const base = await relativeOf(platform, deployment, manifest.graft.base);
    if (!base) throw new IndexingError("unrecoverable", graftRefusal(subgraph, "the base is not deployed"));
    const block = await chainOf(platform, deployment).header(manifest.graft.block);
    if (!block) throw new IndexingError("transient", graftRefusal(subgraph, "the chain does not have that block"));
    await graft(base, site, block, { signal });
  }
}

function firstBlockOf({ manifest }: Subgraph): number {
  return Math.min(...manifest.dataSources.map((source) => source.startBlock));
}
