export type * from "./mapping-host.ts";
