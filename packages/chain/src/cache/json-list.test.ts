import * as fc from "fast-check";
import { expect, test } from "vitest";
import { joinJson } from "./json-list.ts";

test("the text is the array's JSON, and the items are as they were", async () => {
  const agrees = (values) => {
    const items = values.map((value) => JSON.stringify(value));
    expect(joinJson(items)).toEqual({ text: JSON.stringify(values), items });
  };
  await fc.assert(fc.property(fc.array(fc.jsonValue()), agrees), { seed: 1 });
});
