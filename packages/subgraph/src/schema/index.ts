export { type Expression, parseExpression } from "./parse-expression.ts";
export { parseSchema } from "./parse-schema.ts";
export type * from "./schema.ts";
