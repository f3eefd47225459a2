import { afterAll, beforeAll, expect, it, onTestFinished, vi } from "vitest";
import { block, openShard, served } from "../test/served.ts";

const SCHEMA = `
  type Account @entity { id: ID!, balance: Int!, notes: [Note!]! @derivedFrom(field: "account") }
  type Note @entity { id: ID!, account: Account!, version: Int! }`;
const version = (n) => [
  ...["a", "b", "c"].map((id) => ["Account", { id, balance: n }]),
  ...["a", "b", "c"].map((id) => ["Note", { id, account: id, version: n }]),
];
const BALANCE = `{ account(id: "a") { balance } }`;
const CACHED = { cacheBytes: 2 ** 20 };

let shard;
beforeAll(async () => void (shard = await openShard()));
afterAll(() => shard.close());

/** Makes reads of a table wait until the returned function is called. */
async function lock(namespace, table) {
  const client = await shard.pool.connect();
  onTestFinished(() => client.release(true));
  await client.query(`begin; lock ${namespace}."${table}"`);
  return () => client.query("rollback");
}

const blockedReads = async () =>
  (
    await shard.pool.query(
      "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'",
    )
  ).rowCount;
const untilBlocked = (count) => vi.waitFor(async () => expect(await blockedReads()).toBe(count), 20_000);

/** Calls `hook` before each statement that reads entities. */
function beforeEachSelect(source, hook) {
  const { snapshot } = source;
  source.snapshot = (read, signal) =>
    snapshot((open) => {
      const select = open.select.bind(open);
      open.select = async (...args) => (await hook(), select(...args));
      return read(open);
    }, signal);
}

it("sees one block, though a reorg and a commit land between its statements", async () => {
  const { data, source, writer, commit } = await served(shard, SCHEMA, { 1: version(1), 2: version(2) });
  let statements = 0;
  beforeEachSelect(source, async () => {
    if (++statements !== 2) return;
    await writer.revert(block(1), null);
    await commit({ 2: version(7), 3: version(8) });
  });
  const query = "{ accounts { balance notes { version account { balance } } } _meta { block { number } } }";
  const seen = (n, number) => ({
    accounts: Array(3).fill({ balance: n, notes: [{ version: n, account: { balance: n } }] }),
    _meta: { block: { number } },
  });
  expect(await data(query)).toEqual(seen(2, 2));
  // One for each level, however many rows.
  expect(statements).toBe(3);
  expect(await data(query)).toEqual(seen(8, 3));
});

it("reuses an answer until a commit or a reorg", async () => {
  const { data, engine, commit, writer } = await served(shard, SCHEMA, { 1: version(1) }, CACHED);
  const balance = async () => (await data(BALANCE)).account.balance;
  expect([await balance(), await balance()]).toEqual([1, 1]);
  expect(engine.stats).toMatchObject({ executed: 1, cached: 1 });
  await commit({ 2: version(2) });
  expect(await balance()).toBe(2);
  await writer.revert(block(1), null);
  await commit({ 2: version(3) });
  expect(await balance()).toBe(3);
});

it("keeps its cache within its size", async () => {
  const { data, engine } = await served(shard, SCHEMA, { 1: version(1) }, { cacheBytes: 8000 });
  for (const n of [...Array(30).keys(), 29, 0]) await data(`{ a${n}: accounts { id } }`);
  expect(engine.stats).toMatchObject({ executed: 31, cached: 1 });
});

it("runs identical requests once, even if the first of them leaves", async () => {
  const { ask, engine, namespace, source } = await served(shard, SCHEMA, { 1: version(1) }, CACHED);
  const unlock = await lock(namespace, "Account");
  const state = vi.spyOn(source, "state");
  const first = new AbortController();
  const answers = [ask(BALANCE, {}, first.signal), ...[1, 2, 3].map(() => ask(BALANCE, {}))];
  await vi.waitFor(
    () => expect(state.mock.settledResults.map(({ type }) => type)).toEqual(Array(3).fill("fulfilled")),
    20_000,
  );
  first.abort();
  await unlock();
  expect((await Promise.all(answers)).slice(1)).toEqual(Array(3).fill({ data: { account: { balance: 1 } } }));
  expect(engine.stats).toMatchObject({ executed: 1, merged: 3 });
});

it("does not give a later request the answer of a run that began before a commit", async () => {
  const { data, source, commit } = await served(shard, SCHEMA, { 1: version(1) }, CACHED);
  let later;
  beforeEachSelect(source, async () => {
    if (later) return;
    await commit({ 2: version(2) });
    later = data(BALANCE);
  });
  expect([(await data(BALANCE)).account.balance, (await later).account.balance]).toEqual([1, 2]);
});

it("cancels the SQL of a client that leaves", async () => {
  const { ask, namespace } = await served(shard, SCHEMA, { 1: version(1) });
  await lock(namespace, "Account");
  const client = new AbortController();
  const asked = ask(BALANCE, {}, client.signal);
  await untilBlocked(1);
  client.abort(new Error("left"));
  await expect(asked).rejects.toThrow("left");
  await untilBlocked(0);
});

it("names the time limit of a statement, and does not cache the failure", async () => {
  const { error, namespace } = await served(
    shard,
    SCHEMA,
    { 1: version(1) },
    { ...CACHED, limits: { statementMs: 1000 } },
  );
  const unlock = await lock(namespace, "Account");
  expect(await error(BALANCE)).toBe("Query timed out: a statement may take 1 s");
  await unlock();
  expect(await error(BALANCE)).toBeUndefined();
});
