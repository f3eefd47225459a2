import { expect, test } from "vitest";
import { LearnedLimit } from "./learned-limit.ts";

/** Makes requests of the largest size that the limit allows, and returns how many were refused. */
function use(limit, cap, requests) {
  let refused = 0;
  for (let i = 0; i < requests; i++) {
    const size = limit.value;
    if (size <= cap) limit.accepted(size);
    else {
      limit.refused(size);
      refused++;
    }
  }
  return refused;
}

test("a cap that stays costs few refusals", () => {
  const limit = new LearnedLimit(1000);
  expect(use(limit, 100, 2000)).toBeLessThan(12);
  expect(limit.value).toBeGreaterThan(50);
});

test("a cap that is lifted is outgrown", () => {
  const limit = new LearnedLimit(1000);
  use(limit, 3, 20);
  use(limit, Infinity, 40);
  expect(limit.value).toBe(1000);
});
