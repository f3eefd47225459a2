import { buildSchema } from "graphql";
import { expect, test } from "vitest";
import { collectionsOf, starterSubscription } from "./starter-query.ts";

test.each([
  ["timestamp: Int, blockNumber: Int", "first: 5, orderBy: blockNumber, orderDirection: desc"],
  ["createdAtTimestamp: Int", "first: 5, orderBy: createdAtTimestamp, orderDirection: desc"],
  ["block: String, balance: Int", "first: 1000, where: { _change_block: { number_gte: 9 } }"],
])("a subscription to a type with %s sees new rows", (fields, args) => {
  const schema = buildSchema(`type Row { id: ID, ${fields} } type Query { row(id: ID!): Row, rows: [Row!]! }`);
  const [collection] = collectionsOf(schema.getQueryType());
  expect(starterSubscription(collection, 9)).toContain(`subscription { rows(${args}) { id `);
});
