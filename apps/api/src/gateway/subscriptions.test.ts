import { Refusal } from "@sluice/control";
import { expect, it, onTestFinished } from "vitest";
import { Subscriptions } from "./subscriptions.ts";

it("ends a revoked key's subscription although an older one cannot be reviewed", async () => {
  const refusals = new Map();
  const warnings = [];
  const endpoint = { target: { key: "one" }, admissions: [{ payer: { id: "t" }, deployment: { id: 1, shard: "s" } }] };
  const gateway = {
    engine: { execute: async () => ({ json: '{"data":{}}', heads: [] }) },
    open: ({ key }) => (refusals.has(key) ? Promise.reject(refusals.get(key)) : Promise.resolve(endpoint)),
    prepare: () => ({ key: "query" }),
    record() {},
  };
  const note = ({ err }) => warnings.push(err.message);
  const subscriptions = new Subscriptions(
    { warn: note, error: note },
    { get: () => ({ onProgress: () => () => {} }) },
    gateway,
    { checkLimits() {} },
    { check: (_admissions, answer) => answer },
    { open() {}, close() {} },
  );
  const open = (key) => subscriptions.open({ key }, { maxLag: {} }, new AbortController().signal);
  await open("older");
  const answers = await open("revoked");
  expect((await answers.next()).value.json).toBe('{"data":{}}');

  refusals.set("older", new Error("Its files cannot be read")).set("revoked", new Refusal("key_invalid", "Revoked"));
  subscriptions.onModuleInit();
  onTestFinished(() => subscriptions.beforeApplicationShutdown());
  expect(JSON.parse((await answers.next()).value.json).errors[0].extensions.code).toBe("key_invalid");
  await expect.poll(() => warnings[0]).toBe("Its files cannot be read");
});
