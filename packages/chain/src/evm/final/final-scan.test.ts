import { setImmediate } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { OverAllowance } from "../../rpc/rpc-errors.ts";
import { scanFinalBlocks } from "./final-scan.ts";
import { Pace } from "./pace.ts";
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

test("a range that is too dense to be read ahead waits for its turn, and so do those behind it", async () => {
  const reads = [];
  const source = {
    readStart: (_filter, { from, to }, { signal, allowance }) => {
      const { promise, resolve, reject } = Promise.withResolvers();
      const answer = () => resolve({ to, last: { number: to }, lines: [], bytesPerBlock: 1 });
      reads.push({ from, signal, allowance, answer, reject });
      return promise;
    },
  };
  const pacing = { pace: Object.assign(new Pace(), { rangesAhead: 4 }), trial: new PartsTrial() };
  const scan = { signal: new AbortController().signal, limits: { span: 100 } };
  const steps = scanFinalBlocks(source, { size: 1 }, { from: 1, to: 500 }, pacing, scan);
  const first = steps.next();
  reads[1].reject(new OverAllowance());
  await setImmediate();
  expect(reads.map(({ signal }) => signal.aborted)).toEqual([false, false, true, true]);

  reads[0].answer();
  await first;
  const second = steps.next();
  await setImmediate();
  expect(reads.slice(4).map(({ from, allowance }) => [from, allowance()])).toEqual([[101, 16 * 2 ** 20]]);

  reads[4].answer();
  expect((await second).value).toMatchObject({ from: 101, last: { number: 200 } });
  expect(reads.slice(5).map(({ from }) => from)).toEqual([201, 301, 401]);
});
