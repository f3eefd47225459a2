import { expect, test } from "vitest";
import { isAllowedOrigin } from "./origins.ts";

test.each([
  ["https://app.example.com", true],
  ["http://a.b.example.com:8080", true],
  ["https://dapp.org", true],
  ["http://localhost:3000", true],
  ["https://example.com", false],
  ["https://evilexample.com", false],
  ["https://app.example.com.evil.org", false],
  ["http://dapp.org", false],
  ["http://localhost:3001", false],
  ["null", false],
  [undefined, false],
])("a key with origins, from %s: %s", (origin, allowed) => {
  expect(isAllowedOrigin(["*.example.com", "https://dapp.org", "localhost:3000"], origin)).toBe(allowed);
});
