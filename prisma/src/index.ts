export { connectControl, isDuplicate, isMissing, lockUntilCommit, type Database } from "./client.ts";
export * from "./generated/client.ts";
export { migrateControl } from "./migrate.ts";
