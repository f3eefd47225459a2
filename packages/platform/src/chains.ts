import { EvmChain, NearChain, type Chain, type ChainStore } from "@sluice/chain";
import type { Settings } from "./settings.ts";

/** The configured chains, by network. */
export type Chains = ReadonlyMap<string, Chain>;

/** One chain for each configured network. None contacts its providers before it is used. */
export function openChains(
  { ETHEREUM_RPC, NEAR_BLOCKS, REORG_THRESHOLD: reorgThreshold }: Settings,
  store: ChainStore,
): Chains {
  const networks = Map.groupBy(ETHEREUM_RPC, ({ network }) => network);
  const chains = new Map<string, Chain>(
    [...networks].map(([network, providers]) => [network, new EvmChain({ network, providers, store, reorgThreshold })]),
  );
  for (const config of NEAR_BLOCKS) chains.set(config.network, new NearChain(config));
  return chains;
}
