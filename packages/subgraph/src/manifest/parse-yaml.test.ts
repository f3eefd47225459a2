import * as fc from "fast-check";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { parseYaml, QUICK_FROM_LENGTH } from "./parse-yaml.ts";

/** The same document, long enough for the quick parser. */
const padded = (text) => `${text}\n#${"x".repeat(QUICK_FROM_LENGTH)}\n`;
const outcomeOf = (text) => {
  try {
    return parseYaml(text);
  } catch (error) {
    return error.message;
  }
};

test("a long document gives what a short one does", async () => {
  const words = fc.constantFrom("null", "~", "true", "False", "yes", "0x0a", "1e3", "010", "", "a: b", "x\n  y", "<<");
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      words,
      fc.string({ unit: "grapheme" }),
      fc.constantFrom(null, true, 12, 2n ** 70n),
      fc.array(tie("value"), { maxLength: 3 }),
      fc.dictionary(fc.stringMatching(/^[a-z/]{1,3}$/), tie("value"), { maxKeys: 3 }),
    ),
  }));
  await fc.assert(
    fc.property(value, fc.constantFrom("any", "flow"), (data, collectionStyle) => {
      const text = stringify({ data, last: 1 }, { collectionStyle });
      expect(parseYaml(padded(text))).toEqual(parseYaml(text));
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.each([
  "a: &x { b: 1 }\nc: *x",
  "a: &x { b: 1 }\nc: { <<: *x, d: 2 }",
  "a: !!int 5",
  "a: 1\r\nb:\r\n  - 0x01\r\n  -",
  "a: 1\na: 2",
  "a: 1\n\tb: 2",
  "a: &x [*x]",
])("a long %j gives the data or the error that a short one does", (text) => {
  expect(outcomeOf(padded(text))).toEqual(outcomeOf(text));
});
