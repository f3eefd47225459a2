import { expect, test } from "vitest";
import { basicAuth } from "./basic-auth.ts";

test.each([
  ["me:p%40ss", "me:p@ss"],
  ["me:100%", "me:100%"],
  [":secret", ":secret"],
])("the credentials %s are sent as %s", (written, sent) => {
  expect(basicAuth(new URL(`https://${written}@node.example`))).toEqual({ authorization: `Basic ${btoa(sent)}` });
});
