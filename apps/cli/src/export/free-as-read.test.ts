import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { freeAsRead } from "./free-as-read.ts";

test("every chunk is passed on, and spent ones do not pile up", async () => {
  const MEGABYTE = 2 ** 20;
  async function* download() {
    for (let index = 0; index < 200; index++) yield new Uint8Array(MEGABYTE).fill(index);
  }
  const before = process.memoryUsage().arrayBuffers;
  const seen = [];
  let mostHeld = 0;
  for await (const chunk of freeAsRead(download())) {
    seen.push(chunk.at(-1));
    await setImmediate();
    mostHeld = Math.max(mostHeld, process.memoryUsage().arrayBuffers - before);
  }
  expect(seen).toEqual(Array.from({ length: 200 }, (_, index) => index));
  expect(mostHeld).toBeLessThan(12 * MEGABYTE);
});
