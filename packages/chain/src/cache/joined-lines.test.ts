import { expect, test } from "vitest";
import { joinLines } from "./joined-lines.ts";

test.each([
  [[], ""],
  [["one"], "one"],
  [["one", "", "three"], "one\n\nthree"],
])("%j stay as they were, and are joined as %j", (lines, text) => {
  expect(joinLines(lines)).toEqual({ text, lines });
});
