export { exclusively, inTransaction, type Queryable, withClient } from "./connection.ts";
export { migrate } from "./migrate.ts";
