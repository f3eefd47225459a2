import { hash } from "node:crypto";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { encodeInTurns } from "./encode-in-turns.ts";

test("text encoded in turns has the bytes and the digest of text encoded at once", async () => {
  const texts = fc.string({
    unit: fc.constantFrom("a", "é", "€", "😀", "\ud83d", "\ude00"),
    maxLength: 40,
    size: "max",
  });
  await fc.assert(
    fc.asyncProperty(texts, fc.integer({ min: 4, max: 12 }), async (text, turnBytes) => {
      const expected = { bytes: Buffer.from(text), digest: hash("sha1", text, "base64url") };
      expect(await encodeInTurns(text, (step) => step(), turnBytes)).toEqual(expected);
    }),
    { seed: 1, numRuns: 300 },
  );
});
