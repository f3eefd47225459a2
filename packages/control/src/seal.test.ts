import * as fc from "fast-check";
import { expect, test } from "vitest";
import { seal, unseal } from "./seal.ts";

test("a sealed text opens with its key among others, and with no other", async () => {
  const opens = fc.property(fc.string({ unit: "grapheme" }), (text) => {
    const sealed = seal(text, "right");
    expect([unseal(sealed, ["wrong", "right"]), unseal(sealed, ["wrong"])]).toEqual([text, null]);
    expect(seal(text, "right")).not.toBe(sealed);
  });
  await fc.assert(opens, { seed: 1 });
});

test("an altered or shortened one does not open", () => {
  const [version, nonce, text, tag] = seal("https://example.com/key", "right").split(".");
  for (const parts of [[nonce, text.slice(4), tag], [nonce, text, tag.slice(0, 8)], [nonce]]) {
    expect(unseal([version, ...parts].join("."), ["right"])).toBeNull();
  }
});
