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
    throttle.ended({ kind: "prompt" });
    sent += throttle.maxBatch;
  }
  expect(sent).toBe(500);
});

test("Retry-After is obeyed, by urgent calls too", () => {
  const throttle = new Throttle(null);
  throttle.started(1);
  throttle.ended({ kind: "rate-limited", retryAfterMs: 7000, startedAt: 0 });
  expect(throttle.waitMs(true)).toBe(7000);
});

test("more requests may be in flight while the provider answers promptly, and fewer again once it does not", () => {
  const throttle = new Throttle(null);
  let inFlight = 0;
  const run = (kind) => {
    for (let i = 0; i < 200; i++) {
      for (; throttle.waitMs(false) === 0; inFlight++) throttle.started(1);
      throttle.ended({ kind });
      inFlight--;
    }
    return inFlight + 1;
  };
  expect([run("slow"), run("prompt"), run("slow")]).toEqual([16, 64, 16]);
});
