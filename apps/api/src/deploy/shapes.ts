import { z } from "zod";

const NAME_PART = /^(?=.*[a-z])[a-z\d]([\w-]*[a-z\d])?$/i;

/** The names that graph-node accepts. See its graph/src/data/subgraph/mod.rs. */
export const subgraphName = z
  .string()
  .max(255)
  .refine(
    (name) => name.split("/").every((part) => NAME_PART.test(part) && part !== "graphql"),
    "a subgraph's name is made of letters, digits, `-` and `_`, in parts separated by `/`; each part holds a letter, starts and ends with a letter or digit, and is not `graphql`",
  );

export const versionLabel = z
  .string()
  .trim()
  .regex(/^[^\p{C}]{1,100}$/u, "a version's label has 1 to 100 printable characters");

export const deploymentHash = z
  .string()
  .trim()
  .transform((text) => text.replace(/^(\/ipfs\/|ipfs:\/\/)/, ""))
  .pipe(z.string().regex(/^[a-z\d]{46,100}$/i, "a deployment is named by its manifest's IPFS hash, such as Qm..."));

export const versionQuery = z.object({
  version: z.string().max(200).optional().describe("A label, a tag or a hash. By default, the current version."),
});
export type VersionQuery = z.output<typeof versionQuery>;

export const deployed = z.object({
  name: z.string(),
  label: z.string(),
  hash: z.string(),
  current: z.boolean(),
  notices: z.array(z.string()).describe("What may be unexpected, such as where a reused label now leads."),
});
