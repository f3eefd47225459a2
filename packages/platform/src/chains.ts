import { EvmChain, NearChain, type Chain, type ChainStore } from "@sluice/chain";
import type { Settings } from "./settings.ts";

/** The configured chains, by network. */
export type Chains = ReadonlyMap<string, Chain>;

/** One chain for each configured network. None contacts its providers before it is used. */
export function openChains(settings: Settings, store: ChainStore): Chains {
  const options = {
    store,
    reorgThreshold: settings.REORG_THRESHOLD,
    pollMs: settings.ETHEREUM_POLLING_INTERVAL,
    verification: settings.ETHEREUM_VERIFY_LOGS,
    maxAddresses: settings.GRAPH_ETH_GET_LOGS_MAX_CONTRACTS,
    chainsWithoutGas: settings.GRAPH_ETH_CALL_NO_GAS,
    revertMessages: settings.GRAPH_RPC_ETH_CALL_ERRORS,
  };
  const networks = Map.groupBy(settings.ETHEREUM_RPC, ({ network }) => network);
  const chains = new Map<string, Chain>(
    [...networks].map(([network, providers]) => [network, new EvmChain({ network, providers, ...options })]),
  );
  for (const config of settings.NEAR_BLOCKS) chains.set(config.network, new NearChain(config));
  return chains;
}
