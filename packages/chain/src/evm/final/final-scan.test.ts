import { setImmediate } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { Pace, scanFinalBlocks } from "./final-scan.ts";
import { PartsTrial } from "./parts-trial.ts";

/** A scan of ranges of 100 blocks, each of which is answered only when the test says so. */
function heldScan(trial = new PartsTrial(), lines = []) {
  const reads = [];
  const source = {
    readStart: (_filter, { to }) =>
      new Promise((resolve) => reads.push(() => resolve({ to, last: { number: to }, lines, bytesPerBlock: 1 }))),
  };
  const scan = { signal: new AbortController().signal, limits: { span: 100 } };
  const pacing = { pace: new Pace(), trial };
  const steps = scanFinalBlocks(source, { size: 1 }, { from: 1, to: 100_000 }, pacing, scan);
  let taken = 0;
  /** Takes a batch, and gives the number of ranges that are then being read ahead. */
  const take = async (consumer) => {
    if (consumer === "is busy") {
      reads[taken]();
      await setImmediate();
    }
    const next = steps.next();
    await setImmediate();
    reads[taken++]();
    expect((await next).value.last.number).toBe(100 * taken);
    return reads.length - taken;
  };
  return { take, reads };
}

test("a scan reads one range ahead, and twice as many each time that its consumer has to wait", async () => {
  const { take } = heldScan();
  const ahead = [];
  for (const consumer of ["waits", "is busy", "is busy", "waits", "is busy", "waits", "waits", "waits", "waits"]) {
    ahead.push(await take(consumer));
  }
  expect(ahead).toEqual([1, 1, 1, 2, 2, 4, 8, 12, 12]);
});

test.each(["ends", "drags on"])("the range after a trial's deciding batch is begun once the trial %s", async (how) => {
  const trial = new PartsTrial();
  const { take, reads } = heldScan(trial, Array(20).fill("a block"));
  expect(await take("waits")).toBe(0);
  if (how === "ends") trial.end();
  await vi.waitUntil(() => reads.length === 2, 60_000);
  expect(trial.isOver).toBe(how === "ends");
});

test("ranges double while they hold triggers, and grow faster over empty blocks", () => {
  const pace = new Pace();
  const spans = [["a block"], ["a block"], [], []].map((lines) => {
    pace.observe({ from: 1, to: pace.span }, { bytesPerBlock: 1, lines });
    return pace.span;
  });
  expect(spans).toEqual([200, 400, 1600, 6400]);
});
