import { afterAll, beforeAll, expect, test } from "vitest";
import { startApi } from "../support/api.ts";

let api, ada, bob;
beforeAll(async () => {
  api = await startApi();
  [ada, bob] = [await api.signUp(), await api.signUp()];
});
afterAll(() => api?.stop());

const createKey = (person, key, body) =>
  api.request("POST", `${person.base}/api-keys`, body, { ...person.session, "idempotency-key": key });

test("requests with one key, also at the same moment, are carried out and audited once", async () => {
  const send = () => createKey(ada, "first", { name: "Once" });
  const answers = [...(await Promise.all([send(), send(), send()])), await send()];
  const { body } = answers[0];
  expect(answers.map((answer) => [answer.status, answer.body])).toEqual(Array(4).fill([200, body]));
  const named = async (path) => JSON.stringify(await ada.rest("GET", `${ada.base}/${path}`)).match(/"Once"/g);
  expect([await named("api-keys"), await named("audit")]).toEqual([['"Once"'], ['"Once"']]);
  const stored = await api.db.idempotentRequest.findFirstOrThrow();
  expect(Buffer.from(stored.answer).toString()).not.toContain(body.key);
});

test("a key belongs to one sender and one request, and a refusal does not use it up", async () => {
  expect((await createKey(ada, "second", { name: "" })).body.error.message).toBe("name: must not be empty");
  const own = await createKey(ada, "second", { name: "Mine" });
  expect(own.status).toBe(200);
  expect((await createKey(ada, "second", { name: "Other" })).status).toBe(409);
  expect((await createKey(bob, "second", { name: "Mine" })).body.key).toMatch(
    new RegExp(`^(?!${own.body.key})\\w{32}$`),
  );
  expect((await createKey(ada, "x".repeat(256), { name: "Long" })).status).toBe(400);
});
