import { expect, test } from "vitest";
import { Pace } from "./pace.ts";

test("ranges double while they hold triggers, and grow faster over empty blocks", () => {
  const pace = new Pace();
  const spans = [["a block"], ["a block"], [], []].map((lines) => {
    pace.observe({ from: 1, to: pace.span }, { bytesPerBlock: 1, lines });
    return pace.span;
  });
  expect(spans).toEqual([200, 400, 1600, 6400]);
});

test("a range far back in line is allowed little, unless much is expected of it", () => {
  const pace = new Pace();
  const range = { from: 1, to: 1024 };
  const mebibytes = (bytesPerBlock) => {
    pace.observe(range, { bytesPerBlock, lines: [] });
    return [0, 1, 7].map((place) => pace.allowance(range, place) / 2 ** 20);
  };
  expect(mebibytes(0)).toEqual([16, 8, 2]);
  expect(mebibytes(1024)).toEqual([16, 8, 4]);
});
