export type { Expression } from "./parse-expression.ts";
export { parseSchema, typeText } from "./parse-schema.ts";
export type * from "./schema.ts";
