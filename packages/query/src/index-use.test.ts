import pg from "pg";
import { afterAll, beforeAll, expect, it, vi } from "vitest";
import { openShard, served } from "../test/served.ts";

const SCHEMA = `
  type Owner @entity { id: ID!, items: [Item!]! @derivedFrom(field: "owner") }
  type Item @entity { id: ID!, owner: Owner!, amount: BigInt!, name: String!, hash: Bytes!, sold: Boolean!, tags: [String!]! }`;
const ROWS = 1_000_000;

let shard, shop;
beforeAll(async () => {
  shard = await openShard();
  shop = await served(shard, SCHEMA, { 1000: [] });
  const { namespace, schema } = shop;
  // A tenth of the rows are versions that have ended.
  await shard.pool.query(`
    insert into ${namespace}."Owner" ("from$", "region$", id) select 0, 0, n from generate_series(0, 9999) n;
    insert into ${namespace}."Item" ("from$", "to$", "region$", id, owner, amount, name, hash, sold, tags)
    select n / 1000, case when n % 10 = 0 then n / 1000 + 1 end, 0, 1000000 + n, n % 9973, n * 7919::int8 % ${ROWS},
           'name' || n * 31 % ${ROWS}, int4send(n * 101 % ${ROWS}), n % 2 = 0, array['tag' || n % 5003]
      from generate_series(0, ${ROWS - 1}) n`);
  await shard.buildIndexes(namespace, schema);
  await shard.pool.query(`analyze ${namespace}."Item", ${namespace}."Owner"`);
});
afterAll(async () => {
  await shard.drop(shop.namespace);
  await shard.close();
});

/** Runs a query, then explains each of its statements. Gives the scans of Item, and how many rows they touched. */
async function scansOf(query, variables?) {
  const spy = vi.spyOn(pg.Client.prototype, "query");
  const data = await shop.data(query, variables);
  const statements = spy.mock.calls.map(([statement]) => statement).filter((each) => each instanceof pg.Query);
  spy.mockRestore();
  const nodes = (plan) => [plan, ...(plan.Plans ?? []).flatMap(nodes)];
  const scans = [];
  for (const { text, values } of statements) {
    const { rows } = await shard.pool.query(`explain (analyze, format json) ${text}`, values);
    scans.push(...nodes(rows[0]["QUERY PLAN"][0].Plan).filter((node) => node["Relation Name"] === "Item"));
  }
  const touched = scans.reduce(
    (sum, scan) => sum + (scan["Actual Rows"] + (scan["Rows Removed by Filter"] ?? 0)) * scan["Actual Loops"],
    0,
  );
  return { data, kinds: scans.map((scan) => scan["Node Type"]), touched };
}

async function expectIndexed(query, variables?) {
  const { data, kinds, touched } = await scansOf(query, variables);
  expect(JSON.stringify(data)).toContain('"id"');
  expect(kinds).not.toEqual([]);
  expect(kinds).not.toContain("Seq Scan");
  // A walk along the wrong index is as slow as a sequential scan.
  expect(touched).toBeLessThan(ROWS / 50);
  return data;
}

const PAST = "block: { number: 990 }";

it.each([
  `item(id: "1500001")`,
  `item(id: "1500000", block: { number: 500 })`,
  `items(where: { id_gt: "1900000" })`,
  `items(where: { amount: "7919" })`,
  `items(where: { amount_gt: "999990" })`,
  `items(where: { name: "name31" })`,
  `items(where: { name_in: ["name31", "name62"] })`,
  `items(where: { name_starts_with: "name99999" })`,
  `items(where: { hash: "0x00000065" })`,
  `items(where: { hash_lt: "0x00000010" })`,
  `items(where: { owner: "77" })`,
  `items(where: { sold: true })`,
  `items(where: { tags_contains: ["tag7"] })`,
  `items(where: { _change_block: { number_gte: 999 } }, orderBy: amount)`,
  ...["id", "amount", "name", "hash", "sold"].map((field) => `items(orderBy: ${field}, orderDirection: desc)`),
  `items(${PAST})`,
  `items(${PAST}, orderBy: amount)`,
  `items(${PAST}, where: { name: "name31" })`,
])("%s uses an index", async (field) => {
  await expectIndexed(`{ ${field} { id } }`);
});

it.each(["", PAST])("a derived list uses an index (%s)", async (block) => {
  await expectIndexed(`{ owners(first: 20, ${block}) { items(first: 5) { id } } }`);
});

it.each(["amount", "name", "sold"])("a page deep in the order of %s reads no earlier pages", async (field) => {
  const page = (args) =>
    `query($after: String) { page: items_page(after: $after, orderBy: ${field}, ${args}) { items { id } endCursor } }`;
  const middle = { amount: `amount_gt: "500000"`, name: `name_gt: "name5"`, sold: `sold: true, id_gt: "1500000"` }[
    field
  ];
  const after = (await shop.data(page(`where: { ${middle} }`))).page.endCursor;
  await expectIndexed(page(""), { after });
});
