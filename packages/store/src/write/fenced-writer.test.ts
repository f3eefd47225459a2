import { normalizeDecimal } from "@sluice/subgraph";
import * as fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { block, claimed, deploy, openShard } from "../../test/story.ts";

const ACCOUNTS = `
  type Account @entity { id: ID!, balance: Int!, friend: Account, groups: [Account!] }
  type Transfer @entity(immutable: true) { id: Bytes!, amount: Int! }`;

const failure = (number, rest) => ({
  message: "it's \\ broken\0",
  block: { number, hash: "0x01" },
  ...{ handler: null, dataSource: null, transaction: null, location: null, backtrace: [] },
  ...rest,
});

let shard;
beforeAll(async () => void (shard = await openShard()));
afterAll(() => shard.close());

describe("values", () => {
  it("come back as they were written", async () => {
    const decimal = fc
      .record({ digits: fc.bigInt(-(10n ** 33n), 10n ** 33n), exponent: fc.integer({ min: -6000, max: 6000 }) })
      .map(normalizeDecimal);
    const scalars = {
      String: fc.string({ unit: "binary" }).map((text) => text.replaceAll("\0", "")),
      Bytes: fc.uint8Array({ maxLength: 3000, size: "max" }).map((bytes) => `0x${Buffer.from(bytes).toString("hex")}`),
      Boolean: fc.boolean(),
      Int: fc.integer(),
      Int8: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      BigInt: fc.bigInt(-(2n ** 300n), 2n ** 300n),
      BigDecimal: decimal,
      Timestamp: fc.bigInt(-(10n ** 16n), 10n ** 17n),
    };
    const fields = Object.keys(scalars).map((name) => `one${name}: ${name}, many${name}: [${name}]`);
    const { writer, commit } = await claimed(shard, `type Thing @entity { id: ID!, ${fields.join(", ")} }`);
    const id = fc.oneof(scalars.String, fc.constantFrom("NULL", `'"\\{,} `, "$1", ""));
    const thing = fc.record({
      id,
      ...Object.fromEntries(
        Object.entries(scalars).flatMap(([name, value]) => [
          [`one${name}`, fc.option(value)],
          [`many${name}`, fc.option(fc.array(fc.option(value), { maxLength: 3 }))],
        ]),
      ),
    });
    let number = 0;
    const roundTrip = fc.asyncProperty(thing, async (data) => {
      await commit({ [++number]: [["Thing", data]] });
      expect(await writer.load("Thing", [data.id], 0)).toEqual([Object.values(data)]);
    });
    await fc.assert(roundTrip, { seed: 1, numRuns: 100 });
  });

  it("that the database refuses fail for good, and nothing of the commit stays", async () => {
    const { writer, commit, rowsAt } = await claimed(shard, ACCOUNTS);
    const refused = commit({
      1: [
        ["Transfer", { id: "0x01", amount: 1 }],
        ["Account", { id: "a" }],
      ],
    });
    await expect(refused).rejects.toMatchObject({ kind: "unrecoverable", message: expect.stringContaining("balance") });
    expect([(await writer.state()).head, await rowsAt("Transfer")]).toEqual([null, []]);
  });
});

describe("history", () => {
  it("equals a model's after any mix of batches and reverts", async () => {
    const writes = fc.dictionary(fc.constantFrom("a", "b", "c"), fc.option(fc.nat(9)));
    const step = fc.oneof(fc.array(writes, { minLength: 1, maxLength: 4 }), fc.integer({ min: 1, max: 4 }));
    const story = fc.asyncProperty(fc.array(step, { maxLength: 8 }), async (steps) => {
      const { writer, commit, rowsAt } = await claimed(shard, ACCOUNTS);
      const model = [{}];
      for (const each of steps) {
        if (typeof each === "number") {
          model.length = Math.max(1, model.length - each);
          await writer.revert(model.length > 1 ? block(model.length - 1) : null, null);
          continue;
        }
        const blocks = each.map((balances) => [
          model.push({ ...model.at(-1), ...balances }) - 1,
          Object.entries(balances).map(([id, balance]) => ["Account", balance === null ? id : { id, balance }]),
        ]);
        await commit(Object.fromEntries(blocks));
      }
      const live = (balances) =>
        Object.entries(balances)
          .filter(([, balance]) => balance !== null)
          .sort();
      for (const [number, balances] of model.entries()) {
        expect((await rowsAt("Account", number)).map(({ id, balance }) => [id, balance])).toEqual(live(balances));
      }
      expect((await writer.state()).entityCount).toBe(live(model.at(-1)).length);
      expect(await writer.digest()).toEqual(model.length > 1 ? Uint8Array.of(model.length - 1) : null);
    });
    await fc.assert(story, { seed: 2, numRuns: 25 });
  });

  it("of data sources, files and failures is reverted too", async () => {
    const { writer, commit } = await claimed(shard, ACCOUNTS);
    const context = new Map([["n", { kind: "List", value: [{ kind: "BigInt", value: -(2n ** 70n) }] }]]);
    const file = { template: "File", param: "Qm/it's", context, createdAt: 1, region: 1, doneAt: null };
    const pool = { template: "Pool", param: "0xab", context: null, createdAt: 2, region: 0, doneAt: null };
    const fatal = failure(2, { deterministic: true, fatal: true });
    await commit({ 1: [] }, { dataSources: [file] });
    await commit({ 2: [] }, { dataSources: [pool], finishedFiles: [{ region: 1, block: 2 }], failures: [fatal] });
    expect(await writer.dataSources()).toEqual([{ ...file, doneAt: 2 }, pool]);
    await writer.clearFatalError();
    expect(await writer.state()).toMatchObject({ fatalError: fatal, firstErrorBlock: 2 });

    await writer.revert(block(1), "cursor");
    expect(await writer.dataSources()).toEqual([file]);
    expect(await writer.state()).toMatchObject({
      fatalError: null,
      firstErrorBlock: null,
      reverts: 1,
      cursor: "cursor",
    });

    await commit({}, { failures: [failure(2, { deterministic: false, fatal: true })] });
    expect(await writer.state()).toMatchObject({ fatalError: { deterministic: false }, head: { number: 1 } });
    await writer.clearFatalError();
    expect([(await writer.state()).fatalError, await writer.failures()]).toEqual([null, []]);
  });

  it("starts at the block before the start block, as in graph-node", async () => {
    const { namespace, schema } = await deploy(shard, ACCOUNTS, { startBlock: 10 });
    const writer = await shard.claim(namespace, schema);
    await writer.rewind(null);
    expect(await writer.state()).toMatchObject({ startBlock: 10, earliestBlock: 9 });
  });

  it("can be read by reference, by block and in the order of writing", async () => {
    const { writer, commit } = await claimed(shard, ACCOUNTS);
    expect(await writer.emptyTypes()).toEqual(["Account", "Transfer"]);
    await commit({
      1: [
        ["Account", { id: "a", balance: 1, friend: "z", groups: ["y", "z"] }],
        ["Account", { id: "b", balance: 1, friend: "z" }],
      ],
      2: [
        ["Transfer", { id: "0x02", amount: 1 }],
        ["Transfer", { id: "0x01", amount: 2 }],
        ["Account", "b"],
      ],
    });
    expect(await writer.emptyTypes()).toEqual([]);
    for (const field of ["friend", "groups"]) {
      expect(await writer.loadReferring("Account", field, ["x", "z"], 0)).toEqual([["a", 1, "z", ["y", "z"]]]);
    }
    expect(await writer.currentIds("Account", null, 10)).toEqual(["a"]);
    expect(await writer.currentIds("Transfer", null, 1)).toEqual(["0x01"]);
    expect(await writer.currentIds("Transfer", "0x01", 10)).toEqual(["0x02"]);
    expect(await writer.load("Account", ["a"], 1)).toEqual([]);
    expect((await writer.createdBetween(["Transfer"], 2, 2)).map(({ row }) => row[0])).toEqual(["0x02", "0x01"]);
    expect((await writer.changesIn(2))[0]).toEqual({ type: "Account", updated: [], deleted: ["b"] });
    expect(await writer.blockByHash(block(2).hash)).toEqual(block(2));
  });
});

describe("conflicts", () => {
  const transfer = (id, amount = 1) => ["Transfer", { id, amount }];

  it("name the first block that repeats an immutable id", async () => {
    const { commit } = await claimed(shard, ACCOUNTS);
    await commit({ 1: [transfer("0x01")] });
    const repeated = commit({ 2: [transfer("0x02")], 3: [transfer("0x02")], 4: [transfer("0x01")] });
    await expect(repeated).rejects.toMatchObject({
      kind: "deterministic",
      block: 3,
      message: expect.stringContaining("Transfer[0x02]"),
    });
  });

  it("keep the first version under skipDuplicates", async () => {
    const { writer, commit } = await claimed(
      shard,
      ACCOUNTS.replace("immutable: true", "immutable: true, skipDuplicates: true"),
    );
    await commit({ 1: [transfer("0x01", 1)], 2: [transfer("0x01", 2)] });
    await commit({ 3: [transfer("0x01", 3), transfer("0x02", 4)], 4: [["Transfer", "0x01"]] });
    expect((await writer.load("Transfer", ["0x01", "0x02"], 0)).sort()).toEqual([
      ["0x01", 1],
      ["0x02", 4],
    ]);
    expect((await writer.state()).entityCount).toBe(2);
  });

  it("refuse one id in two types of an interface", async () => {
    const pets =
      "interface Pet { id: ID! } type Cat implements Pet @entity { id: ID! } type Dog implements Pet @entity { id: ID! }";
    const { commit } = await claimed(shard, pets);
    await expect(commit({ 1: [["Cat", { id: "rex" }]], 2: [["Dog", { id: "rex" }]] })).rejects.toMatchObject({
      block: 2,
      message:
        'tried to set entity of type `Dog` with ID "rex" but an entity of type `Cat`, which has an interface in common with `Dog`, exists with the same ID',
    });
  });
});

describe("fencing", () => {
  it("voids an earlier claim", async () => {
    const { namespace, schema, writer, commit, commitOf } = await claimed(shard, ACCOUNTS);
    const successor = await shard.claim(namespace, schema);
    for (const write of [() => commit({ 1: [] }), () => writer.revert(null, null), () => writer.clearFatalError()]) {
      await expect(write()).rejects.toMatchObject({ kind: "cancelled" });
    }
    await successor.commit(commitOf({ 1: [] }));
    await expect(successor.commit(commitOf({ 1: [] }))).rejects.toThrow("does not follow the head");
  });

  it("stops a writer whose last commit the database has lost", async () => {
    const { namespace, commit } = await claimed(shard, ACCOUNTS);
    await commit({ 1: [] });
    const { token } = await shard.state(namespace);
    await commit({ 2: [["Account", { id: "a", balance: 1 }]] });
    await shard.pool.query("update sluice.deployments set head_number = 1, token = $2 where namespace = $1", [
      namespace,
      token,
    ]);
    await expect(commit({ 3: [] })).rejects.toMatchObject({ kind: "cancelled" });
  });

  it("holds for each of the empty blocks that share a transaction", async () => {
    const all = await Promise.all([1, 2, 3, 4].map(() => claimed(shard, ACCOUNTS)));
    await shard.claim(all[2].namespace, all[2].schema);
    const outcomes = await Promise.allSettled(
      all.map(({ commit }, index) => commit({ [index + 1]: [] }, { synced: true })),
    );
    expect(outcomes.map(({ reason }) => reason?.kind)).toEqual([undefined, undefined, "cancelled", undefined]);
    expect(await Promise.all(all.map(({ writer }) => writer.blockAtOrBefore(9)))).toEqual([
      block(1),
      block(2),
      null,
      block(4),
    ]);
    const { digest: _, ...head } = block(4);
    expect(await all[3].writer.state()).toMatchObject({ head, synced: true });
  });

  it("takes over from a writer that froze inside its transaction", async () => {
    const [frozen, thaw] = [Promise.withResolvers(), Promise.withResolvers()];
    const outbox = { committed: () => (frozen.resolve(null), thaw.promise) };
    const { namespace, schema, commit } = await claimed(shard, ACCOUNTS, { outbox });
    const late = commit({ 1: [["Account", { id: "a", balance: 1 }]] });
    await frozen.promise;
    const successor = await shard.claim(namespace, schema);
    thaw.resolve(null);
    await expect(late).rejects.toThrow();
    expect(await successor.state()).toMatchObject({ head: null, entityCount: 0 });
  });
});

describe("a commit", () => {
  it("is announced, and carries what its outbox hook writes, or fails with it", async () => {
    const committed = (client, { namespace }, { to }) =>
      client.query(`insert into ${namespace}."outbox$" (topic, block, payload) values ('rule', 1 / ($1 - 1), '1')`, [
        to.number,
      ]);
    const { namespace, writer, commit } = await claimed(shard, ACCOUNTS, { outbox: { committed } });
    const heard = [];
    const stop = shard.onProgress((each) => heard.push(each));
    await expect.poll(() => heard, { timeout: 60_000 }).toEqual([null]);
    await expect(commit({ 1: [["Account", { id: "a", balance: 1 }]] })).rejects.toThrow("division by zero");
    await commit({ 2: [] });
    await expect.poll(() => heard, { timeout: 60_000 }).toEqual([null, namespace]);
    stop();
    expect((await shard.pool.query(`select topic from ${namespace}."outbox$"`)).rows).toEqual([{ topic: "rule" }]);
    expect((await writer.state()).entityCount).toBe(0);
  });

  it("rolls up the buckets that it leaves behind, also after a revert", async () => {
    const { writer, commit, rowsAt } = await claimed(
      shard,
      `type Trade @entity(timeseries: true) { id: Int8!, timestamp: Timestamp!, token: String!, amount: Int! }
       type Stats @aggregation(intervals: ["hour", "day"], source: "Trade") {
         id: Int8!, timestamp: Timestamp!, token: String!
         volume: BigInt! @aggregate(fn: "sum", arg: "amount * 2")
         open: Int! @aggregate(fn: "first", arg: "amount")
         close: Int! @aggregate(fn: "last", arg: "amount")
         peak: Int! @aggregate(fn: "max", arg: "amount", cumulative: true)
         trades: Int8! @aggregate(fn: "count", cumulative: true)
       }`,
    );
    const trade = (number, token, amount) => ({
      [number]: [["Trade", { id: BigInt(number), timestamp: BigInt(block(number).time), token, amount }]],
    });
    const hours = async (at) =>
      (await rowsAt("Stats$hour", at)).map((row) => [
        row.id,
        row.token,
        row.volume,
        row.open,
        row.close,
        row.peak,
        row.trades,
      ]);
    await commit({ ...trade(0, "a", 5), ...trade(1, "a", 3), ...trade(2, "b", 1), ...trade(10, "a", 4) });
    const firstHour = [
      [1, "a", 16, 5, 3, 5, 2],
      [2, "b", 2, 1, 1, 1, 1],
    ];
    expect([await hours(9), await hours(10)]).toEqual([[], firstHour]);
    await commit({ 20: [] });
    await writer.revert(block(15), null);
    expect(await hours(99)).toEqual(firstHour);
    await commit({ 72: [] });
    expect(await hours(99)).toEqual([...firstHour, [10, "a", 8, 4, 4, 5, 3]]);
    expect((await rowsAt("Stats$day")).map((row) => [row.token, row.volume])).toEqual([
      ["b", 2],
      ["a", 24],
    ]);
  });

  it("fills fulltext columns, and long text passes the query indexes", async () => {
    const { namespace, schema, writer, commit, rowsAt } = await claimed(
      shard,
      `type _Schema_ @fulltext(name: "search", language: en, algorithm: rank,
         include: [{ entity: "Band", fields: [{ name: "name" }, { name: "bio" }] }])
       type Band @entity { id: ID!, name: String!, bio: String }`,
    );
    await commit({ 1: [["Band", { id: "a", name: "Running dogs" }]] });
    await shard.buildIndexes(namespace, schema);
    expect((await writer.state()).indexed).toBe(true);
    await commit({
      2: [["Band", { id: "b", name: "b", bio: Array.from({ length: 3000 }, (_, n) => n * 7919).join(" ") }]],
    });
    expect((await rowsAt("Band"))[0].search$text).toBe("'dog':2 'run':1");
  });
});
