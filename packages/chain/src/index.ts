export type * from "./chain.ts";
export { CAPABILITIES, parseEthereumRpc, type Capability, type ProviderConfig } from "./rpc/provider-config.ts";
export { ChainStore } from "./cache/chain-store.ts";
export { mergeBlockData } from "./evm/block-draft.ts";
export { EvmChain, type EvmChainOptions } from "./evm/evm-chain.ts";
export type { EvmBlockData, EvmTrace, TransactionActivity } from "./evm/evm-data.ts";
export { matchesTopics } from "./evm/evm-filter.ts";
