export { startAnvil, type Anvil } from "./demo/anvil.ts";
export { readDemoToken } from "./demo/demo-chain.ts";
export { startPostgres, type EmbeddedPostgres } from "./local/embedded-postgres.ts";
export { freePort } from "./local/ports.ts";
export { createProgram } from "./program.ts";
