import { setImmediate as settle } from "node:timers/promises";
import { expect, it } from "vitest";
import { FairShare } from "./fair-share.ts";

const never = new AbortController().signal;

function pool(capacity) {
  const share = new FairShare(capacity, { perTenant: Math.ceil(capacity / 2) });
  const running = [];
  const submit = (tenant, signal = never) =>
    share.run(tenant, signal, () => new Promise((finish) => running.push({ tenant, finish })));
  const tenants = async () => (await settle(), running.map(({ tenant }) => tenant).join(""));
  return { submit, tenants, finish: (at) => running.splice(at, 1)[0].finish() };
}

it("gives no tenant more than its part, and a free slot to whoever has fewest", async () => {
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

it("lets equal tenants take turns, however many tasks each has", async () => {
  const share = new FairShare(1);
  const order = [];
  const tasks = ["a1", "a2", "a3", "a4", "b1", "c1", "b2"];
  const ran = tasks.map((name) => share.run(name[0], never, async () => order.push(name)));
  expect([share.waiting("a"), share.waiting("d")]).toEqual([3, 0]);
  await Promise.all(ran);
  expect(order).toEqual(["a1", "a2", "b1", "c1", "a3", "b2", "a4"]);
});

it("frees the slot of a task that fails", async () => {
  const share = new FairShare(1);
  const failing = share.run("a", never, () => Promise.reject(new Error("failed")));
  expect(share.full).toBe(true);
  await expect(failing).rejects.toThrow("failed");
  expect(share.full).toBe(false);
});

it("passes on the slot of a task that steps aside, once", async () => {
  const share = new FairShare(1);
  const [stuck, gate] = [Promise.withResolvers(), Promise.withResolvers()];
  const first = share.run("a", never, (stepAside) => (stepAside(), stuck.promise));
  const second = share.run("b", never, () => (stuck.resolve("first"), gate.promise));
  expect([await first, share.full]).toEqual(["first", true]);
  gate.resolve("second");
  expect([await second, share.full]).toEqual(["second", false]);
});
