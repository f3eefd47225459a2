export * from "./abi/index.ts";
export * from "./block.ts";
export * from "./cells/index.ts";
export * from "./errors.ts";
export * from "./manifest/index.ts";
export type * from "./near-objects.ts";
export * from "./schema/index.ts";
export * from "./values/index.ts";
