import { expect, test } from "vitest";
import { IdFilter } from "./id-filter.ts";

test.each([
  ["counters", (n) => String(n)],
  ["addresses with a common prefix", (n) => `0x${"ab".repeat(20)}${n.toString(16).padStart(40, "0")}`],
])("a filter of %s holds every id, few others, and stays small", (_, idOf) => {
  const filter = new IdFilter();
  const numbers = Array.from({ length: 80_000 }, (_, n) => n);
  for (const n of numbers) filter.add(idOf(n));
  expect(numbers.every((n) => filter.mayHold(idOf(n)))).toBe(true);
  expect(numbers.filter((n) => filter.mayHold(idOf(n + 80_000))).length).toBeLessThan(800);
  expect(filter.bytes).toBeLessThan(3 * 80_000);
});
