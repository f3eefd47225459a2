import { parseSchema } from "@sluice/subgraph";
import { GraphQLSchema, printSchema, validateSchema } from "graphql";
import { expect, it, vi } from "vitest";
import { ZOO } from "../../test/zoo.ts";
import { buildApi, buildApiInTurns, buildGroupApi } from "../index.ts";

const problems = (schema) => validateSchema(new GraphQLSchema({ ...schema.toConfig(), assumeValid: false }));

const CLASHING = `
  type _Schema_ @fulltext(name: "items_count", language: en, algorithm: rank, include: [{ entity: "Item", fields: [{ name: "null" }] }])
  enum OrderDirection { UP }
  type Item @entity { id: ID!, null: String, way: OrderDirection, parts: [Item!]!, parts_count: BigInt!, at: Timestamp }
  type Item_page @entity { id: ID! }
  type Timestamp @entity { id: ID! }`;

it("is a valid GraphQL schema, alone and in a group", () => {
  const [zoo, other] = [parseSchema(ZOO), parseSchema(CLASHING)];
  const group = buildGroupApi([zoo, other, zoo].map((schema, at) => ({ alias: `m${at}`, schema })));
  for (const { graphql } of [buildApi(zoo), buildApi(other), group]) expect(problems(graphql)).toEqual([]);
  expect(Object.keys(group.graphql.getQueryType().getFields())).toEqual(["m0", "m2", "_merged", "m1"]);
});

it("is the same when it is built in turns", async () => {
  const schema = parseSchema(ZOO);
  expect(printSchema((await buildApiInTurns(schema)).graphql)).toBe(printSchema(buildApi(schema).graphql));
});

it("lets a subgraph keep every name that an addition would take", () => {
  const { graphql } = buildApi(parseSchema(CLASHING));
  const root = graphql.getQueryType().getFields();
  expect(String(root.items_count.type)).toBe("[Item!]!");
  expect(String(root.items_page.type)).toBe("Item_page_!");
  expect(String(graphql.getType("Item").getFields().parts_count.type)).toBe("BigInt!");
});

it("offers case-insensitive matching only on lists of text", () => {
  const keys = buildApi(parseSchema(ZOO)).graphql.getType("Person_filter").getFields();
  expect(["tags", "keys", "scores"].map((name) => `${name}_contains_nocase` in keys)).toEqual([true, false, false]);
});

it("builds only the types that are asked for", () => {
  const types = Array.from({ length: 50 }, (_, n) => `type T${n} @entity { id: ID! next: T${(n + 1) % 50} }`);
  const { graphql, entities } = buildApi(parseSchema(types.join("\n")));
  const filterKeys = vi.spyOn(entities, "filterKeys");
  expect(String(graphql.getQueryType().getFields().t7S.type)).toBe("[T7!]!");
  expect(filterKeys.mock.calls.map(([{ name }]) => name)).toEqual(["T7"]);
  expect(graphql.getType("constructor")).toBeUndefined();
});
