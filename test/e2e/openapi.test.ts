import { format } from "prettier";
import { expect, onTestFinished, test } from "vitest";
import { startApi } from "../support/api.ts";

// The routes are promises. After an intended change, `npm run snapshots` rewrites the file.
test("docs/openapi.json is the API's document", async () => {
  const api = await startApi();
  onTestFinished(api.stop);
  const { body } = await api.request("GET", "/v1/openapi.json");
  await expect(await format(JSON.stringify(body), { parser: "json", printWidth: 120 })).toMatchFileSnapshot(
    "../../docs/openapi.json",
  );
});
