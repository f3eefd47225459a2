import * as fc from "fast-check";
import { expect, test } from "vitest";
import { fitJson, fitRows, fitText, MAX_RESULT_CHARACTERS } from "./cut-short.ts";

test("rows are kept whole and in order, and the note comes exactly when one is left out", async () => {
  await fc.assert(
    fc.property(fc.array(fc.integer({ min: 0, max: 20_000 }), { maxLength: 12 }), (lengths) => {
      const rows = lengths.map((length) => "x".repeat(length));
      const { text, note } = fitRows(rows.map((row) => JSON.stringify(row)));
      const kept = JSON.parse(text);
      expect(text.length).toBeLessThanOrEqual(MAX_RESULT_CHARACTERS);
      expect(kept).toEqual(rows.slice(0, kept.length));
      expect(note !== undefined).toBe(kept.length < rows.length);
    }),
    { seed: 1 },
  );
});

test("a large answer stays JSON, with as many items as fit", () => {
  const items = Array.from({ length: 1000 }, () => "x".repeat(97));
  const { text, note } = fitJson(JSON.stringify({ data: { items } }));
  expect(JSON.parse(text).data.items).toHaveLength(499);
  expect(note).toContain("first 499 items");
});

test("a text can be read on from where it was cut", () => {
  const text = "ab".repeat(30_000);
  expect(fitText(text).note).toContain("character 50000 of 60000");
  expect(fitText(text, 50_000)).toEqual({ text: text.slice(50_000) });
});
