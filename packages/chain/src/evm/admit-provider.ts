import type { ChainStore } from "../cache/chain-store.ts";
import type { Provider } from "../rpc/provider.ts";
import { isUnknownMethod, WrongChain } from "../rpc/rpc-errors.ts";
import { EvmClient, nullIfRefused } from "./client/evm-client.ts";
import { quantity } from "./client/parse-rpc.ts";

/** Rejects with WrongChain unless the provider serves the chain that was first seen under the network's name. */
export async function admitProvider(provider: Provider, network: string, store: ChainStore): Promise<string> {
  const urgent = { urgent: true };
  const [reported, genesis] = await Promise.all([
    provider.call("eth_chainId", [], urgent).catch(async (error: unknown) => {
      if (!isUnknownMethod(error)) throw error;
      return Number(await provider.call("net_version", [], urgent));
    }),
    // A node that has pruned its history, or whose chain began above height 0, has no genesis block to show.
    new EvmClient(provider, urgent).outline(0).catch(nullIfRefused),
  ]);
  const seen = { chainId: BigInt(quantity(reported)).toString(), genesisHash: genesis?.block.hash ?? null };
  const known = await store.identify(network, seen);
  if (known.chainId !== seen.chainId || (seen.genesisHash && known.genesisHash !== seen.genesisHash)) {
    throw new WrongChain(
      `it serves chain ${seen.chainId} with genesis ${seen.genesisHash}, but "${network}" was first seen as ` +
        `chain ${known.chainId} with genesis ${known.genesisHash}; give the new chain another network name`,
    );
  }
  return seen.chainId;
}
