export * from "./abi-type.ts";
export type * from "./abi.ts";
export * from "./bytes.ts";
export * from "./decode-abi.ts";
export * from "./encode-abi.ts";
export type * from "./evm-objects.ts";
export * from "./parse-abi.ts";
