// What mapping threads use of this package. It does no I/O, so they start without loading any network client.
export { mergeBlockData } from "./evm/data/block-draft.ts";
export { blockFromText } from "./evm/data/block-text.ts";
export { matchesTopics } from "./evm/data/evm-filter.ts";
export { matchesAccount } from "./near/near-data.ts";
