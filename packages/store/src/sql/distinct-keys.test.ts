import * as fc from "fast-check";
import { expect, it } from "vitest";
import { withDistinctKeys } from "./distinct-keys.ts";

it("keeps every value in its order, and gives the last of a name that name", async () => {
  const columns = fc.array(fc.tuple(fc.constantFrom("a", "a_1", 'b":', "{\\"), fc.json()));
  const property = fc.property(columns, (pairs) => {
    const row = `{${pairs.map(([name, value]) => `${JSON.stringify(name)}:${value}`).join(",")}}`;
    const parsed = JSON.parse(withDistinctKeys([row, row])[1]);
    expect(Object.values(parsed)).toEqual(pairs.map(([, value]) => JSON.parse(value)));
    expect(parsed).toMatchObject(JSON.parse(row));
  });
  await fc.assert(property, { seed: 20 });
});

it("passes over a value of many megabytes", () => {
  const long = JSON.stringify('\\"x'.repeat(5_000_000));
  expect(withDistinctKeys([`{"a":${long},"a":1}`])[0] === `{"a_1":${long},"a":1}`).toBe(true);
});
