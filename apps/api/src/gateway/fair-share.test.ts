import { setImmediate as settle } from "node:timers/promises";
import { expect, it } from "vitest";
import { FairShare, MAX_WAITING } from "./fair-share.ts";

function pool(capacity) {
  const share = new FairShare(capacity);
  const running = [];
  const submit = (tenant, signal = new AbortController().signal) =>
    share.run(tenant, signal, () => new Promise((finish) => running.push({ tenant, finish })));
  const tenants = async () => (await settle(), running.map(({ tenant }) => tenant).join(""));
  return { submit, tenants, finish: (at) => running.splice(at, 1)[0].finish() };
}

it("gives no tenant more than half, and a free connection to whoever has fewest", async () => {
  const { submit, tenants, finish } = pool(4);
  for (const tenant of "aaaabbbc") void submit(tenant);
  expect(await tenants()).toBe("aabb");
  finish(0);
  expect(await tenants()).toBe("abbc");
  finish(3);
  expect(await tenants()).toBe("abba");
});

it("forgets a request that leaves while it waits", async () => {
  const { submit, tenants, finish } = pool(1);
  const client = new AbortController();
  void submit("a");
  const left = submit("b", client.signal);
  void submit("c");
  client.abort(new Error("left"));
  await expect(left).rejects.toThrow("left");
  finish(0);
  expect(await tenants()).toBe("c");
});

it("refuses a tenant whose queue is full", async () => {
  const { submit } = pool(1);
  for (let count = 0; count <= MAX_WAITING; count++) void submit("a");
  await expect(submit("a")).rejects.toThrow(`limit of \`${MAX_WAITING}\``);
});
