import { expect, test } from "vitest";
import { IdempotencyKeys } from "./idempotency-keys.ts";

test("a request keeps its key until it is answered, or for ten minutes", () => {
  const keys = new IdempotencyKeys();
  const first = keys.keyFor("create a", 0);
  expect(keys.keyFor("create a", 1000)).toBe(first);
  expect(keys.keyFor("create b", 1000)).not.toBe(first);
  keys.answered(first);
  const second = keys.keyFor("create a", 2000);
  expect(second).not.toBe(first);
  expect(keys.keyFor("create a", 602_000)).not.toBe(second);
});
