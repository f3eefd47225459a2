import { readFileSync } from "node:fs";
import { parseSchema } from "@sluice/subgraph";
import { lexicographicSortSchema, printSchema } from "graphql";
import { format } from "prettier";
import { expect, test } from "vitest";
import { buildApi } from "./subgraph-api.ts";

// Generated names are promises. After an intended change, `npm run snapshots` rewrites the file.
test("the API generated for examples/erc20 is the released one", async () => {
  const source = readFileSync(new URL("../../../../examples/erc20/schema.graphql", import.meta.url), "utf8");
  const printed = printSchema(lexicographicSortSchema(buildApi(parseSchema(source)).graphql));
  await expect(await format(printed, { parser: "graphql", printWidth: 120 })).toMatchFileSnapshot("erc20-api.graphql");
});
