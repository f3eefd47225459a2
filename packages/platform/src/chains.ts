import { EvmChain, type Chain, type ChainStore } from "@sluice/chain";
import type { Settings } from "./settings.ts";

/** One chain for each configured network. None contacts its providers before it is used. */
export function openChains(
  { ETHEREUM_RPC, REORG_THRESHOLD: reorgThreshold }: Settings,
  store: ChainStore,
): Map<string, Chain> {
  const networks = Map.groupBy(ETHEREUM_RPC, ({ network }) => network);
  return new Map(
    [...networks].map(([network, providers]) => [network, new EvmChain({ network, providers, store, reorgThreshold })]),
  );
}
