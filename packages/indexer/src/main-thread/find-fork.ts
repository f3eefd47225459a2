import type { Chain } from "@sluice/chain";
import type { DeploymentWriter } from "@sluice/store";
import type { BlockHeader } from "@sluice/subgraph";

/**
 * The last processed block that is still on the chain, or null if there is none. It steps back in doubling strides,
 * since most reorgs are one block deep, and then bisects.
 */
export async function findFork(
  chain: Pick<Chain, "header">,
  writer: Pick<DeploymentWriter, "blockAtOrBefore">,
  head: number,
): Promise<BlockHeader | null> {
  const isOnChain = async ({ number, hash }: BlockHeader): Promise<boolean> =>
    (await chain.header(number))?.hash === hash;
  let kept: BlockHeader | null = null;
  // The answer is the last processed block at or below some height in [low, high).
  let low = -1;
  let high = head + 1;
  for (let stride = 1; high - low > 1; stride *= 2) {
    const height = Math.max(high - stride, Math.ceil((low + high) / 2));
    const block = await writer.blockAtOrBefore(height);
    if (block && block.number > low && !(await isOnChain(block))) high = block.number;
    else [low, kept] = [height, block];
  }
  return kept;
}
