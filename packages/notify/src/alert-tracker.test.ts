import * as fc from "fast-check";
import { expect, test } from "vitest";
import { AlertTracker, slideWindow } from "./alert-tracker.ts";
import { MEMORY } from "./shapes.ts";

const fresh = (cooldownSeconds) => new AlertTracker(MEMORY.parse({}), cooldownSeconds);
const at = (number) => ({ number, time: number * 1e6 });
const point = (number, digits, exponent = 0) => ({ ...at(number), total: { digits: BigInt(digits), exponent } });
const WINDOW = { subgraph: "s", entity: "E", windowSeconds: 10, comparison: "above", threshold: "5" };

test("undone matches neither start a cool-down nor count as held back", () => {
  const tracker = new AlertTracker(MEMORY.parse({}), 60);
  const match = (seconds, block) => tracker.event(seconds * 1e6, {}, block)?.values.suppressed;
  expect([match(0, 1), match(1, 2), match(2, 3)]).toEqual([0, undefined, undefined]);
  tracker.undoAfter(2);
  expect([match(2, 3), match(60, 4)]).toEqual([undefined, 2]);
  tracker.undoAfter(3);
  expect(match(61, 4)).toBe(0);
});

test("a cool-down holds events back and counts them", () => {
  const tracker = fresh(10);
  const counts = [0, 1, 9, 10, 25].map((second) => tracker.event(second * 1e6, {})?.values.suppressed ?? "held");
  expect(counts).toEqual([0, "held", "held", 2, 0]);
});

test("a state fires once it has lasted, recovers once, and then waits out the cool-down", () => {
  const tracker = fresh(20);
  const story = [
    [0, true],
    [2, false],
    [3, true],
    [8, true],
    [9, true],
    [10, false],
    [11, true],
    [27, true],
    [28, true],
  ];
  const said = story.flatMap(([second, holds]) => tracker.state({ time: second * 1e6, holds, values: {} }, 5) ?? []);
  expect(said.map(({ type, time }) => [type, time / 1e6])).toEqual([
    ["fired", 8],
    ["recovered", 10],
    ["fired", 28],
  ]);
});

test("a window's sum is exact, and falls between blocks as old writes leave it", () => {
  const totals = [point(1, 10n ** 40n), point(2, 55, -1), point(30, 1)];
  const seen = [...slideWindow(WINDOW, totals, at(0), at(31))].map(({ time, holds, values }) => [
    time / 1e6,
    holds,
    values.value,
  ]);
  expect(seen).toEqual([
    [1, true, `${10n ** 40n}`],
    [2, true, `${10n ** 40n + 5n}.5`],
    [11, true, "5.5"],
    [12, false, "0"],
    [30, false, "1"],
    [31, false, "1"],
  ]);
});

test("checking in two steps says what one backtest says", async () => {
  const check = (numbers, split) => {
    const totals = numbers.toSorted((a, b) => a - b).map((number) => point(number, 2));
    const run = (tracker, from, to) => {
      const visible = totals.filter(({ number }) => number > from - 10 && number <= to);
      return [...slideWindow(WINDOW, visible, at(from), at(to))].flatMap(
        (observation) => tracker.state(observation) ?? [],
      );
    };
    const [whole, parts] = [fresh(0), fresh(0)];
    const moments = (findings) => findings.map(({ type, time }) => [type, time]);
    expect(moments([...run(parts, 0, split), ...run(parts, split, 60)])).toEqual(moments(run(whole, 0, 60)));
  };
  await fc.assert(
    fc.property(
      fc.uniqueArray(fc.integer({ min: 1, max: 60 }), { maxLength: 25, size: "max" }),
      fc.integer({ min: 1, max: 59 }),
      check,
    ),
    { seed: 7 },
  );
});
