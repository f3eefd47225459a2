import { z } from "zod";

export const versionQuery = z.object({
  version: z.string().max(200).optional().describe("A label, a tag or a hash. By default, the current version."),
});
export type VersionQuery = z.output<typeof versionQuery>;
