export type * from "./main-thread/indexer-options.ts";
export { Indexer } from "./main-thread/indexer.ts";
export { SYNCED_WITHIN } from "./main-thread/pipeline.ts";
export { MappingThreads, type MappingThreadsOptions } from "./main-thread/threads/mapping-threads.ts";
export { proofOfIndexing, type ProofQuery } from "./proof/proof-of-indexing.ts";
export type { IndexerLog, IndexerTimings } from "./protocol/reports.ts";
export { explainEntity, type ExplainQuery, type Explanation } from "./main-thread/replay/explain-entity.ts";
export { replayBlock, type BlockReplay, type ReplayOptions } from "./main-thread/replay/replay-block.ts";
export { writeDifferences, type WriteDifference } from "./main-thread/replay/write-differences.ts";
