export type * from "./indexer-options.ts";
export { Indexer } from "./indexer.ts";
export { proofOfIndexing, type ProofQuery } from "./proof/proof-of-indexing.ts";
export { MappingThreads, type MappingThreadsOptions } from "./threads/mapping-threads.ts";
export { SYNCED_WITHIN } from "./sync/pipeline.ts";
