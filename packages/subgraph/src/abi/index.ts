export type * from "./abi.ts";
export type * from "./evm-objects.ts";
