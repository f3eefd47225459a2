export { checkSourceSubgraphs } from "./check-source-subgraphs.ts";
export { decodeText } from "./decode-text.ts";
export { type ReadFile, UnreadableFileError } from "./linked-files.ts";
export * from "./manifest.ts";
export { resolveSubgraph } from "./resolve-subgraph.ts";
