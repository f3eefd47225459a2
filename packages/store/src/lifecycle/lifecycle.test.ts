import { parseSchema } from "@sluice/subgraph";
import * as fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { block, claimed, deploy, openShard } from "../../test/story.ts";
import { graft, graftSchemaProblems, moveDeployment, prune, Shards, thinBlocks } from "../index.ts";

const SCHEMA = `
  type Account @entity { id: ID!, balance: Int!, note: String }
  type Transfer @entity(immutable: true) { id: ID!, amount: Int! }`;

/** Each block moves one of three accounts, and every fifth removes it instead. */
function blocks(from, to, salt = 0) {
  const numbers = Array.from({ length: to - from + 1 }, (_, index) => from + index);
  const writes = (n, id = "abc"[n % 3]) => [
    ["Account", n % 5 === 0 ? id : { id, balance: n + salt }],
    ["Transfer", { id: `${n}`, amount: salt }],
  ];
  return Object.fromEntries(numbers.map((n) => [n, writes(n)]));
}

const source = (template, createdAt) => ({
  template,
  param: "0x01",
  context: null,
  createdAt,
  region: 0,
  doneAt: null,
});

let home, other;
beforeAll(async () => void ([home, other] = await Promise.all([openShard("home"), openShard("other")])));
afterAll(() => Promise.all([home.close(), other.close()]));

describe("pruning", () => {
  it("leaves the kept blocks' answers, and refuses a reorg below them", async () => {
    const { namespace, schema, writer, commit, rowsAt } = await claimed(home, SCHEMA);
    await commit(blocks(1, 30));
    const before = [await rowsAt("Account", 20), await rowsAt("Account", 25)];
    expect(await prune(home, namespace, schema, { historyBlocks: 10 })).toBe(14);
    expect([await rowsAt("Account", 20), await rowsAt("Account", 25)]).toEqual(before);
    expect([await rowsAt("Account", 10), await writer.blockAtOrBefore(19)]).toEqual([[], null]);

    for (const fork of [block(19), null]) {
      await expect(writer.revert(fork, null)).rejects.toMatchObject({
        kind: "unrecoverable",
        message: expect.stringContaining("deeper than the kept history, which starts at block 20"),
      });
    }
    await writer.revert(block(20), null);
    expect(await rowsAt("Account")).toEqual(before[0]);
    await writer.rewind(null);
    expect(await writer.state()).toMatchObject({ head: null, earliestBlock: 0, entityCount: 0 });
  });

  it("forgets old blocks in which nothing happened, but for the first of each hour", async () => {
    const { namespace, commit } = await claimed(home, SCHEMA);
    const all = Array.from({ length: 12 }, (_, n) => (n === 4 ? block(n) : { ...block(n), digest: null }));
    await commit({}, { blocks: all, dataSources: [{ ...source("File", 0), region: 1, doneAt: 7 }] });
    await thinBlocks(home, namespace, 0, 9);
    const { rows } = await home.pool.query(`select number from ${namespace}."blocks$" order by 1`);
    expect(rows.map(({ number }) => number)).toEqual([0, 3, 4, 6, 7, 9, 10, 11]);
  });

  it("lets a sparse deployment revert to its last block before the kept history", async () => {
    const { namespace, schema, writer, commit, rowsAt } = await claimed(home, SCHEMA);
    await commit({ ...blocks(1, 4), 200: [] });
    await prune(home, namespace, schema, { historyBlocks: 10 });
    await writer.revert(block(4), null);
    expect((await rowsAt("Account")).map((row) => row.balance)).toEqual([3, 4, 2]);
  });
});

describe("a move", () => {
  it("gives the same history through commits, reverts, prunes and crashes", async () => {
    const events = fc.array(fc.constantFrom("commit", "revert", "prune", "restart", "crash"), { maxLength: 7 });
    const story = fc.asyncProperty(events, async (script) => {
      const { namespace, schema, writer, commit, commitOf, rowsAt } = await claimed(home, SCHEMA);
      await commit(blocks(1, 20), {
        dataSources: [source("Pool", 3)],
      });
      const notify = ({ pool }) =>
        pool.query(`insert into ${namespace}."outbox$" (topic, block, payload) values ('t', -1, '1')`);
      await notify(home);
      let [head, salt] = [20, 0];
      const happenings = {
        commit: () => commit(blocks(head + 1, (head += 3), ++salt)),
        revert: async () =>
          writer.revert(block((head = Math.max(head - 9, 1, (await writer.state()).earliestBlock))), null),
        restart: () => writer.rewind(null).then(() => commit(blocks(1, (head = 12), ++salt))),
        async prune() {
          expect(await prune(home, namespace, schema, { historyBlocks: 4 })).toBeNull();
          await home.pool.query("update sluice.deployments set pinned_until = null");
          await prune(home, namespace, schema, { historyBlocks: 4 });
        },
        crash: () => Promise.reject(new Error("crash")),
      };
      const pending = [...script];
      const onProgress = async () => {
        const next = pending.shift();
        if (next === "crash" || (await writer.state()).status === "active") await happenings[next]?.();
      };
      const move = () =>
        moveDeployment(namespace, schema, home, other, { stepRows: 4, onProgress }).catch((error) =>
          error.message === "crash" ? move() : Promise.reject(error),
        );
      await move();

      const [{ token: _, progressedAt: __, ...original }, copy] = [await writer.state(), await other.state(namespace)];
      expect([original.status, copy]).toMatchObject(["moved", { ...original, status: "active" }]);
      for (let at = original.earliestBlock; at <= head; at++) {
        for (const type of ["Account", "Transfer"])
          expect(await rowsAt(type, at, other)).toEqual(await rowsAt(type, at));
      }
      await expect(commit(blocks(99, 99))).rejects.toMatchObject({ kind: "cancelled" });
      await expect(home.claim(namespace, schema)).rejects.toMatchObject({ kind: "cancelled" });
      const successor = await other.claim(namespace, schema);
      expect([await successor.dataSources(), await successor.digest()]).toEqual([
        await writer.dataSources(),
        await writer.digest(),
      ]);
      await successor.commit(commitOf(blocks(99, 99)));
      await notify(other);
      expect((await other.pool.query(`select id::int from ${namespace}."outbox$" order by id`)).rows).toEqual([
        { id: 1 },
        { id: 2 },
      ]);
    });
    await fc.assert(story, { seed: 3, numRuns: 12, examples: [[["commit", "revert", "crash", "prune", "commit"]]] });
  });
});

describe("a graft", () => {
  const site = (shard, { namespace, schema }, templates = ["Pool"]) => ({
    shard,
    namespace,
    subgraph: {
      schema,
      manifest: { graft: { base: "QmBase", block: 7 }, templates: templates.map((name) => ({ name })) },
    },
  });

  it("copies history up to its block into a changed schema, and never reverts below it", async () => {
    const base = await claimed(home, SCHEMA);
    await base.commit({ ...blocks(1, 6), ...blocks(8, 12) }, { dataSources: [source("Pool", 2), source("Gone", 9)] });
    const changed = SCHEMA.replace("note: String", "added: [Bytes!]").replace("(immutable: true)", "");
    const target = await deploy(other, changed, { copying: true });
    await graft(site(home, base), site(other, target), block(7), { stepRows: 2 });

    for (const at of [2, 5, 7]) {
      const expected = (await base.rowsAt("Account", at)).map(({ id, balance }) => ({ id, balance, added: null }));
      expect(await target.rowsAt("Account", at === 7 ? 99 : at)).toEqual(expected);
    }
    const writer = await other.claim(target.namespace, target.schema);
    expect(await writer.state()).toMatchObject({ head: { hash: block(7).hash }, entityCount: 8, graftBlock: 7 });
    expect([await writer.dataSources(), await writer.digest()]).toEqual([[source("Pool", 2)], Uint8Array.of(6)]);
    await writer.commit(target.commitOf(blocks(8, 9)));
    await expect(writer.revert(block(6), null)).rejects.toThrow("below block 7, at which this deployment was grafted");
  });

  it("waits for a base that is behind, and refuses a missing template or changed immutables", async () => {
    const base = await claimed(home, SCHEMA);
    const attempt = async (schema, templates?) =>
      graft(site(home, base), site(home, await deploy(home, schema, { copying: true }), templates), block(7));
    await base.commit(blocks(1, 6), { dataSources: [source("Pool", 2)] });
    await expect(attempt(SCHEMA)).rejects.toMatchObject({
      kind: "transient",
      message: expect.stringContaining("only reached block 6"),
    });
    await base.commit(blocks(7, 7));
    await expect(attempt(SCHEMA, [])).rejects.toThrow("the template `Pool`, which this manifest lacks");
    await expect(attempt(SCHEMA.replace("@entity {", "@entity(immutable: true) {"))).rejects.toThrow(
      "`Account` is immutable",
    );
  });

  it.each([
    ["n: Int, c: Color, added: Int", "red green blue", []],
    ["n: Int!, added: Int!", "red green", ["`T.added` is required, but the base lacks it"]],
    ["c: Color!", "red green", ["`T.c` is required, but nullable in the base"]],
    ["n: [Int!]!", "red green", ["`T.n` has the type [Int], but Int in the base"]],
    ["c: Color", "red", ["`T.c` lacks the base's enum values green"]],
  ])("judges the fields %s", (fields, colors, problems) => {
    const schemaOf = (text, values) => parseSchema(`enum Color { ${values} } type T @entity { id: ID!, ${text} }`);
    expect(graftSchemaProblems(schemaOf("n: Int!, c: Color", "red green"), schemaOf(fields, colors))).toEqual(problems);
  });
});

describe("placement", () => {
  it("follows the closest rule, then the load", async () => {
    const [busy, idle] = [
      home.config.url,
      (await openShard().then(async (shard) => (await shard.close(), shard))).config.url,
    ];
    await deploy(home, SCHEMA);
    const shards = new Shards([
      { name: "primary", url: busy },
      { name: "spare", url: idle },
      { name: "base", url: busy, networks: ["base"] },
      { name: "acme", url: busy, tenants: ["acme"] },
    ]);
    const place = (tenant, network) => shards.place({ tenant, network });
    expect([await place("x", "mainnet"), await place("x", "base"), await place("acme", "base")]).toEqual([
      "spare",
      "base",
      "acme",
    ]);
    await shards.close();
  });

  it("refuses a shard of a newer format untouched", async () => {
    const shard = await openShard("newer");
    await shard.pool.query("insert into sluice.format values (99)");
    await expect(shard.migrate()).rejects.toThrow("Shard newer has format 99");
    await shard.close();
  });
});
