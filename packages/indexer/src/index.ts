export type * from "./indexer-options.ts";
