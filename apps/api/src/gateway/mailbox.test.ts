import { expect, it } from "vitest";
import { Mailbox } from "./mailbox.ts";

it("gives a slow reader only the newest item, and after closing only the last word", async () => {
  const mailbox = new Mailbox();
  const waiting = mailbox.take();
  mailbox.put(1);
  expect(await waiting).toBe(1);
  for (const item of [2, 3, 4]) mailbox.put(item);
  expect(await mailbox.take()).toBe(4);
  mailbox.put(5);
  mailbox.close("revoked");
  mailbox.put(6);
  expect([await mailbox.take(), await mailbox.take()]).toEqual(["revoked", undefined]);
});
