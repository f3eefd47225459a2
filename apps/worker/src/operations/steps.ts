import type { Platform } from "@sluice/platform";
import type { Deployment, Operation, OperationKind, Prisma } from "@sluice/prisma";
import { type GraftSite, moveDeployment, prune } from "@sluice/store";
import { IndexingError } from "@sluice/subgraph";
import { chainOf } from "../indexing/prepare-deployment.ts";

export interface OperationRun {
  platform: Platform;
  operation: Operation;
  deployment: Deployment;
  site: GraftSite;
  signal: AbortSignal;
  onProgress(done: number, total: number): void;
  /** Throws unless the operation is still open and this worker's. */
  confirm(): Promise<void>;
}

/** What changes in the deployment's row, in the transaction that ends the operation. A change also restarts it. */
type Conclusion = Prisma.DeploymentUpdateInput | null;

/** Each is safe to start again, after however much of it was done. */
export const STEPS: Record<OperationKind, (run: OperationRun) => Promise<Conclusion>> = {
  async rewind({ platform, site, operation: { blocks: number }, deployment, confirm }) {
    const { shard, namespace, subgraph } = site;
    await platform.db.lease.deleteMany({ where: { deploymentId: deployment.id } });
    const writer = await shard.claim(namespace, subgraph.schema);
    await confirm();
    const { head, graftBlock } = await writer.state();
    const target = number ?? graftBlock;
    if (target === null) await writer.rewind(null);
    else if (head && target < head.number) {
      const stored = await writer.blockAtOrBefore(target);
      const header = stored?.number === target ? stored : await chainOf(platform, deployment).header(target);
      if (!header) throw new IndexingError("transient", `The chain does not have block ${target}`);
      // A header from the chain would hide a reorg of the blocks that stay, unless the last of them is still on it.
      const forked =
        stored &&
        stored !== header &&
        (await chainOf(platform, deployment).header(stored.number))?.hash !== stored.hash;
      await writer.rewind(forked ? stored : header);
    }
    return {};
  },

  async prune({ platform, site, operation, signal, onProgress }) {
    const { shard, namespace, subgraph } = site;
    const historyBlocks = Math.max(operation.blocks ?? 0, platform.settings.REORG_THRESHOLD);
    const removed = await prune(shard, namespace, subgraph.schema, { historyBlocks, signal, onProgress });
    if (removed === null)
      throw new IndexingError("transient", "Pruning waits until a copy of the deployment is complete");
    return null;
  },

  async move({ platform, site, operation, signal, onProgress, confirm }) {
    const { shard, namespace, subgraph } = site;
    const target = platform.shards.get(operation.shard ?? "");
    if (target === shard) return null;
    await moveDeployment(namespace, subgraph.schema, shard, target, { signal, onProgress, confirm });
    return { shard: target.name };
  },
};
