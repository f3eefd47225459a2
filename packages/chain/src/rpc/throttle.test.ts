import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Throttle } from "./throttle.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test("a configured rate holds however many calls wait", () => {
  const throttle = new Throttle(50);
  let sent = 0;
  for (let ms = 0; ms < 10_000; ms++, vi.advanceTimersByTime(1)) {
    if (throttle.waitMs(false) > 0) continue;
    throttle.started(throttle.maxBatch);
    throttle.ended(null);
    sent += throttle.maxBatch;
  }
  expect(sent).toBe(500);
});

test("Retry-After is obeyed, by urgent calls too", () => {
  const throttle = new Throttle(null);
  throttle.started(1);
  throttle.ended({ retryAfterMs: 7000 });
  expect(throttle.waitMs(true)).toBe(7000);
});
