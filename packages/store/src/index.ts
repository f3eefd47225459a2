export type { Layout } from "./layout.ts";
export type * from "./write/deployment-writer.ts";
