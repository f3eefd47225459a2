import { z } from "zod";

const MAX_GROUP_MEMBERS = 32;

const member = z.strictObject({
  alias: z
    .string()
    .regex(/^[A-Za-z][A-Za-z\d]{0,31}$/, "must be a letter and then up to 31 letters or digits")
    .describe("The member's field in the group's API"),
  subgraph: z.string().min(1).max(400).describe("A subgraph's name, which may end in @<label or tag>"),
});

/** As the API takes them and the database keeps them. */
export const GROUP_MEMBERS = z
  .array(member)
  .min(1)
  .max(MAX_GROUP_MEMBERS)
  .refine((members) => new Set(members.map(({ alias }) => alias)).size === members.length, "has an alias twice");

export type GroupMember = z.output<typeof member>;

/** By member, the hash that it last led to, for those that now lead nowhere. */
export const LAST_HASHES = z.record(z.string(), z.string());
