import { buildSchema, graphql } from "graphql";
import { expect, test } from "vitest";
import { compare } from "./compare.ts";

/** Answers as graph-node v0.44 or as Sluice does, for a type with a derived list and an hourly aggregation. */
function endpoint({ addition = "", unkeptInterval, total }) {
  const paging = "first: Int, orderBy: Key, orderDirection: Key, block: Height";
  const schema = buildSchema(`
    enum Key { id, asc }  enum Interval { hour, day }  input Height { number: Int }  input Filter { id_gt: ID }
    type Block { number: Int, hash: String }  type Meta { block: Block, hasIndexingErrors: Boolean }
    type Pool { id: ID!, stats(first: Int): [Stat!]! ${addition} }
    type Stat { id: ID!, total: Int! }
    type Query {
      _meta(block: Height): Meta
      pools(${paging}, where: Filter): [Pool!]!
      stats(${paging}, where: Filter, interval: Interval!): [Stat!]!
    }`);
  const rootValue = {
    _meta: { block: { number: 5, hash: "0x05" }, hasIndexingErrors: false },
    pools: [{ id: "a" }],
    stats: ({ interval }) => (interval === "hour" ? [{ id: "1", total }] : new Error(unkeptInterval)),
  };
  return {
    async query(source) {
      const { data, errors } = await graphql({ schema, source, rootValue });
      if (errors) throw errors[0];
      return data;
    },
  };
}

const graphNode = endpoint({
  unkeptInterval: "panic processing query: we only collect fields that are objects or interfaces",
  total: 7,
});
const sluice = (total) =>
  endpoint({ addition: "stats_count(where: Filter): Int!", unkeptInterval: "`Stat` is not aggregated by day", total });

test("Sluice's additions, and an interval that neither keeps, are no differences", async () => {
  expect(await compare(graphNode, sluice(7), { show: 5 })).toMatchObject({ differences: 0, notCompared: [] });
  expect((await compare(graphNode, sluice(8), { show: 5 })).shown).toEqual([
    { type: "Stat (hour)", id: "1", field: "total", theirs: 7, ours: 8 },
  ]);
});
