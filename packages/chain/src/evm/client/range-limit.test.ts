import { expect, test } from "vitest";
import { namedSpan } from "./range-limit.ts";

test.each([
  ["exceed maximum block range: 5000", 5000],
  ["range 100000 exceeds limit of 10000", 10_000],
  ["eth_getLogs is limited to a 10,000 range", 10_000],
  ["You can make eth_getLogs requests with up to a 2K block range", 2000],
  ["query returned more than 10000 results. Try with this block range [0x10, 0x1f].", 16],
  ["query returned more than 10000 results", null],
  ["range too large", null],
])("%s names the span %s", (message, span) => {
  expect(namedSpan(message, 100_000)).toBe(span);
});
