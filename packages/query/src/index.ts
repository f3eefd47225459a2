export { type Answer, refusalOf } from "./answer.ts";
export { buildApi, type SubgraphApi } from "./api/subgraph-api.ts";
export { QUERY_LIMITS } from "./limits.ts";
export { QueryEngine } from "./query-engine.ts";
export { limitError, QueryError } from "./query-error.ts";
export type { LogLine, QuerySource } from "./query-source.ts";
export type { QueryRequest } from "./request/operation.ts";
export type { PreparedRequest } from "./request/request-cache.ts";
