import { expect, test } from "vitest";
import { labelFields } from "./label-fields.ts";

const inputs = [
  { name: "origins", label: "Origins", entries: ["example.com", "a/b"] },
  { name: "members", label: "Members", entries: ["1st: token"] },
  { name: "condition", label: "When", entries: [] },
  { name: "condition.where", label: "Filter", entries: [] },
  { name: "condition.counterpart.where", label: "Filter of the counterpart", entries: [] },
];

test.each([
  ["origins.1: must be an origin", 'Origins, "a/b": must be an origin'],
  ["members.0.alias: must start with a letter", 'Members, "1st: token": must start with a letter'],
  ["where: is wrong; counterpart.where: too", "Filter: is wrong; Filter of the counterpart: too"],
  ["condition.kind: is unknown", "When: is unknown"],
  ["other: stays, and so does where: this", "other: stays, and so does where: this"],
])("%s", (refusal, message) => expect(labelFields(refusal, inputs).message).toBe(message));
