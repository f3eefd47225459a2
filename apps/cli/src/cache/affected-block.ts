import type { CacheDifference } from "@sluice/chain";
import type { EvmDataSource, Manifest } from "@sluice/subgraph";

/**
 * The first block at which a deployment may have met one of these differences, which ascend; null if it cannot have.
 * A template is taken to match every contract, since the event that would have created its instance may be what is lost.
 */
export function firstAffectedBlock(
  { dataSources, templates }: Pick<Manifest, "dataSources" | "templates">,
  head: number,
  differences: CacheDifference[],
): number | null {
  const start = Math.min(...dataSources.map(({ startBlock }) => startBlock));
  const sources = [...dataSources, ...templates].filter((source) => source.kind === "ethereum");
  const isMet = (difference: CacheDifference): boolean =>
    difference.block >= start && difference.block <= head && sources.some((source) => wants(source, difference));
  return differences.find(isMet)?.block ?? null;
}

function wants(source: EvmDataSource, { block, address, topic }: CacheDifference): boolean {
  if (block < source.startBlock || block > (source.endBlock ?? Infinity)) return false;
  if (source.address !== null && source.address !== address) return false;
  if (topic !== null) return source.eventHandlers.some(({ topic0 }) => topic0 === topic);
  return source.callHandlers.length > 0 || source.blockHandlers.some(({ filter }) => filter?.kind === "call");
}
