import { expect, test } from "vitest";
import { runSluiceUnder } from "../support/product.ts";

const preload = (code) => `--import=data:text/javascript,${encodeURIComponent(code)}`;
const USAGE = { code: 2, stderr: expect.stringContaining("unknown command") };

test("a command ends while one of V8's threads waits for a garbage collection", async () => {
  // The first flag keeps a background thread allocating, and the pause lets it fill the small heap.
  const flags = [
    "--stress-concurrent-allocation",
    "--max-old-space-size=96",
    preload(`import { spawnSync } from "node:child_process"; process.on("exit", () => spawnSync("sleep", ["2"]));`),
  ];
  expect(await runSluiceUnder(flags, ["nonsense"])).toMatchObject(USAGE);
});

test("a stray timer does not keep a finished command alive", async () => {
  expect(await runSluiceUnder([preload("setInterval(() => {}, 1000);")], ["nonsense"])).toMatchObject(USAGE);
});
