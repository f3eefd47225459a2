import { expect, test } from "vitest";
import { ProofSender } from "./proof-sender.ts";

test.each([
  [1, 32, 2],
  [20, 4, 3],
])("handlers that each log %d MiB, %d times, wait %d times for the hashing", (megabytes, handlers, expected) => {
  let waits = 0;
  const sender = new ProofSender({ start: () => ({ wait: () => waits++ }) });
  const cells = "x".repeat(megabytes * 2 ** 20);
  for (let handler = 0; handler < handlers; handler++) {
    sender.log.set("Note", "id", ["text"], cells);
    sender.beforeHandler();
  }
  expect(waits).toBe(expected);
});
