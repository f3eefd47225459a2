import * as fc from "fast-check";
import { afterAll, beforeAll, expect, it } from "vitest";
import { worldAt } from "../test/evaluator.ts";
import { printArguments, printSelection, queryMaker, ROOTS } from "../test/random-queries.ts";
import { answer, openShard, served } from "../test/served.ts";
import { seeded, TYPES, ZOO, zooHistory } from "../test/zoo.ts";
import { buildGroupApi, groupTarget } from "./index.ts";

let shard;
beforeAll(async () => void (shard = await openShard()));
afterAll(() => shard.close());

it.each([1, 2, 3])("random queries agree with the in-memory evaluator (seed %i)", async (seed) => {
  const history = zooHistory(seed);
  const { data, namespace, schema } = await served(shard, ZOO, history);
  if (seed > 1) await shard.buildIndexes(namespace, schema);
  const maker = queryMaker(seeded(seed), { additions: true });
  let withRows = 0;
  for (let count = 0; count < 400; count++) {
    const node = maker.root();
    const expected = worldAt(history, node.args.block?.number).evaluate(node);
    const text = printSelection([node]);
    expect(await data(text), text).toEqual({ [node.alias]: expected });
    if (expected?.length) withRows++;
  }
  expect(withRows).toBeGreaterThan(150);
});

async function allPages(read) {
  const items = [];
  for (let page = await read(null); ; page = await read(page.endCursor)) {
    items.push(...page.items);
    if (!page.hasNextPage) return items;
  }
}

function randomPaging(random) {
  const [type, singular] = random.pick(Object.entries(ROOTS));
  const { first, skip, ...args } = queryMaker(random, { additions: true }).listArguments(TYPES.get(type), true);
  const field = `page: ${singular}s_page(after: $after, first: ${2 + random.below(5)}, ${printArguments(args)})`;
  return { type, args, field };
}

it("cursors walk the rows of the first page's block under any order, while later blocks change them", async () => {
  const history = zooHistory(4);
  const random = seeded(4);
  const { data, commit } = await served(shard, ZOO, history);
  let head = 8;
  for (let count = 0; count < 60; count++) {
    const { type, args, field } = randomPaging(random);
    const text = `query($after: String) { ${field} { items { id } endCursor hasNextPage } }`;
    const world = worldAt(history, head);
    const items = await allPages(async (after) => {
      const { page } = await data(text, { after });
      if (after === null) {
        history[++head] = zooHistory(head)[2].filter(([name]) => name !== "Toy");
        await commit({ [head]: history[head] });
      }
      return page;
    });
    expect(items, text).toEqual(world.list(world.all(type), args).map(({ id }) => ({ id })));
  }
});

it("a merged collection of equal members has each row once for each member, in order", async () => {
  const history = zooHistory(5);
  const random = seeded(5);
  const members = [await served(shard, ZOO, history), await served(shard, ZOO, history)];
  const api = buildGroupApi(members.map(({ schema }, at) => ({ alias: "ab"[at], schema })));
  const target = groupTarget(api, "zoo", [members[0].source, members[1].source]);
  const world = worldAt(history);
  for (let count = 0; count < 40; count++) {
    const { type, args, field } = randomPaging(random);
    const query = `query($after: String) { _merged { ${field} { items { id _member } endCursor hasNextPage } } }`;
    const items = await allPages(
      async (after) => (await answer(members[0].engine, target, { query, variables: { after } })).data._merged.page,
    );
    expect(items, query).toEqual(
      world.list(world.all(type), args).flatMap(({ id }) => [..."ab"].map((_member) => ({ id, _member }))),
    );
  }
});

it("a damaged query or variable gets an answer or an error for the client, never a fault of the server", async () => {
  const { ask } = await served(shard, ZOO, zooHistory(6));
  const pieces =
    String.raw`null [] {} [null] 0 -1 1e999 99999999999 "" "0x1" "\\" "\u0000" "'--" "1e-9999" RED $v ...F @skip`.split(
      " ",
    );
  const damage = fc.array(fc.record({ at: fc.nat(), piece: fc.constantFrom(...pieces) }), {
    minLength: 1,
    maxLength: 2,
  });
  let answered = 0;
  const property = fc.asyncProperty(fc.nat(10_000), damage, fc.jsonValue({ maxDepth: 2 }), async (seed, changes, v) => {
    // Odd parts are the values of arguments.
    const parts = printSelection([queryMaker(seeded(seed), { additions: true }).root()]).split(
      /(?<=[a-z]: )("[^"]*"|-?\d+|true|false|null)/,
    );
    for (const { at, piece } of changes) parts[Math.min(parts.length - 1, (at % parts.length) | 1)] = piece;
    const { data, errors } = await ask(
      `query($v: ${["String", "[BigInt!]", "Person_filter"][seed % 3]}) ${parts.join("")}`,
      seed % 2 ? { v } : {},
    );
    expect(data ?? errors[0].message).toBeDefined();
    if (data) answered++;
  });
  await fc.assert(property, { seed: 1, numRuns: 800 });
  expect(answered).toBeGreaterThan(40);
});
