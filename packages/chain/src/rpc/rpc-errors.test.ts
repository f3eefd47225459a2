import { expect, test } from "vitest";
import { isRateLimit, RpcRefusal } from "./rpc-errors.ts";

test.each([
  [-32005, "project ID request rate exceeded", true],
  [-32005, "daily request count exceeded, request rate limited", true],
  [-32007, "100/second request limit reached", true],
  [429, "Your app has exceeded its compute units per second capacity", true],
  [-32005, "query returned more than 10000 results", false],
  [3, "execution reverted", false],
])("%d %s is a rate limit: %s", (code, message, expected) => {
  expect(isRateLimit(new RpcRefusal(message, code, null))).toBe(expected);
});
