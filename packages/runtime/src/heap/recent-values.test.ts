import * as fc from "fast-check";
import { expect, test } from "vitest";
import { RecentValues } from "./recent-values.ts";

test("bytes find only what the same bytes were decoded to, also after a decoding that failed", async () => {
  const recent = new RecentValues(4, 16);
  let hits = 0;
  const agrees = (text, fails) => {
    const bytes = Uint8Array.from(Buffer.from(`xx${text}`));
    const found = recent.find(new DataView(bytes.buffer), 2, text.length);
    hits += Number(found !== undefined);
    if (found !== undefined) expect(found).toBe(text);
    else if (!fails) recent.remember(text);
  };
  const text = fc.stringMatching(/^[ab]?a{0,18}[ab]?$/);
  await fc.assert(fc.property(text, fc.boolean(), agrees), { seed: 1, numRuns: 2000 });
  expect(hits).toBeGreaterThan(20);
});
