import { expect, test } from "vitest";
import { z } from "zod";
import { plainIssue } from "./plain-issue.ts";

test.each([
  [z.string().min(1), "", "must not be empty"],
  [z.string().max(2), "abc", "must have at most 2 characters"],
  [z.string(), undefined, "is required"],
  [z.int().max(10_000), 10_001, "must be at most 10,000"],
  [z.int(), 1.5, "must be a whole number"],
  [z.enum(["failed", "behind"]), "slow", "must be one of failed, behind"],
  [z.email(), "ada", "must be an email address, such as name@example.com"],
  [z.union([z.number(), z.literal("start")]), "end", "must be a number, or must be one of start"],
  [z.string().regex(/^a/, "must start with a"), "b", "must start with a"],
])("case %# says what would be valid", (schema, input, message) => {
  expect(schema.safeParse(input, { error: plainIssue }).error.issues[0].message).toBe(message);
});
