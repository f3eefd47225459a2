export * from "./cell-values.ts";
export * from "./cell-writer.ts";
export * from "./cells.ts";
export * from "./packed-entity.ts";
export * from "./packed-row.ts";
