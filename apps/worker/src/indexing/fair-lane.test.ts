import { expect, it } from "vitest";
import { FairLane } from "./fair-lane.ts";

const never = new AbortController().signal;

it("lets tenants take turns, however many tasks each has", async () => {
  const lane = new FairLane(1);
  const order = [];
  const tasks = ["a1", "a2", "a3", "a4", "b1", "c1", "b2"];
  await Promise.all(tasks.map((name) => lane.run(name[0], never, async () => order.push(name))));
  expect(order).toEqual(["a1", "a2", "b1", "c1", "a3", "b2", "a4"]);
});

it("keeps its slots through failures and tasks that give up waiting", async () => {
  const lane = new FairLane(1);
  const [gate, impatient] = [Promise.withResolvers(), new AbortController()];
  const first = lane.run("a", never, () => gate.promise);
  const second = lane.run("b", impatient.signal, async () => "ran");
  impatient.abort(new Error("stopped"));
  await expect(second).rejects.toThrow("stopped");
  expect(lane.full).toBe(true);
  gate.reject(new Error("failed"));
  await expect(first).rejects.toThrow("failed");
  expect(lane.full).toBe(false);
});

it("passes on the slot of a task that steps aside, once", async () => {
  const lane = new FairLane(1);
  const [stuck, gate] = [Promise.withResolvers(), Promise.withResolvers()];
  const first = lane.run("a", never, (stepAside) => (stepAside(), stuck.promise));
  const second = lane.run("b", never, () => (stuck.resolve("first"), gate.promise));
  expect([await first, lane.full]).toEqual(["first", true]);
  gate.resolve("second");
  expect([await second, lane.full]).toEqual(["second", false]);
});
