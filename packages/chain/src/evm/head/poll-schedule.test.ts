import { expect, test } from "vitest";
import { PollSchedule } from "./poll-schedule.ts";

/** Follows a chain for 300 blocks on a simulated clock. */
function follow(blockMs, { fixedMs = null, subscribed = false } = {}) {
  const schedule = new PollSchedule(fixedMs);
  const delays = [];
  let [polls, head] = [0, 0];
  for (let now = 1; head < 300; now = schedule.nextPollAt(now, subscribed)) {
    polls++;
    const number = Math.floor(now / blockMs);
    if (number > head) schedule.sawHead(number, now);
    while (head < number) delays.push(now - ++head * blockMs);
  }
  return { pollsPerBlock: polls / head, medianDelayMs: delays.sort((a, b) => a - b)[delays.length >> 1] };
}

test.each([
  [250, 2.1, 100],
  [1000, 3.5, 100],
  [2000, 3.5, 200],
  [12_000, 4.5, 600],
])("blocks every %i ms cost at most %d polls each, and are seen within %i ms", (blockMs, polls, delayMs) => {
  const { pollsPerBlock, medianDelayMs } = follow(blockMs);
  expect(pollsPerBlock).toBeLessThanOrEqual(polls);
  expect(medianDelayMs).toBeLessThanOrEqual(delayMs);
});

test("a fixed interval is kept", () => {
  expect(follow(12_000, { fixedMs: 3000 }).pollsPerBlock).toBeCloseTo(4, 1);
});

test("a subscription that keeps announcing needs no polls", () => {
  const schedule = new PollSchedule(null);
  for (let number = 1; number <= 10; number++) schedule.sawHead(number, 12_000 * number);
  expect(schedule.nextPollAt(0, true)).toBeGreaterThan(12_000 * 12);
});

test("a chain that stands still is asked once a second", () => {
  const schedule = new PollSchedule(null);
  for (let number = 1; number <= 10; number++) schedule.sawHead(number, 250 * number);
  expect(schedule.nextPollAt(60_000, false)).toBe(61_000);
});
