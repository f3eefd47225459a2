import { afterAll, expect, test } from "vitest";
import { claimed, openShard } from "../../test/story.ts";
import { inReadTransaction } from "./read-transaction.ts";

const shard = await openShard();
afterAll(() => shard.close());

test("a read that inherits a connection gets a new snapshot and none of the last one's settings", async () => {
  const { namespace, commit } = await claimed(shard, "type Note @entity { id: ID! }");
  const read = (work) =>
    inReadTransaction(shard.pool, namespace, { statementMs: 5000, signal: new AbortController().signal }, work);
  await commit({ 1: [["Note", { id: "a" }]] });
  const first = await read(async (client, { head }) => {
    await client.query("set local application_name = 'first'");
    await commit({ 2: [["Note", { id: "b" }]] });
    return { client, number: head.number };
  });
  const second = await read(async (client, { head }) => {
    const { rows } = await client.query("show application_name");
    return { client, number: head.number, name: rows[0].application_name };
  });
  expect(second.client).toBe(first.client);
  expect([first.number, second.number]).toEqual([1, 2]);
  expect(second.name).not.toBe("first");
  await expect.poll(() => shard.pool.idleCount).toBe(shard.pool.totalCount);
});
