export * from "./big-decimal.ts";
export * from "./decimal-text.ts";
export { bitLength } from "./magnitude.ts";
export * from "./twos-complement.ts";
export type * from "./value.ts";
