export type * from "./chain.ts";
export { CAPABILITIES, parseEthereumRpc, type Capability, type ProviderConfig } from "./rpc/provider-config.ts";
