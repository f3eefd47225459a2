export { startPostgres } from "./local/embedded-postgres.ts";
export { freePort } from "./local/ports.ts";
