import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { startReceiver } from "../../../test/support/receiver.ts";
import { UrlGuard } from "./url-guard.ts";

// Only `post` connects, and it is only ever given this file's own server.
let receiver;
beforeAll(async () => (receiver = await startReceiver()));
afterAll(() => receiver.stop());

const loopback = async () => ["127.0.0.1"];

test.each([
  ...["0.0.0.0", "10.1.2.3", "100.64.0.1", "127.8.8.8", "169.254.0.1", "172.31.0.1", "192.168.0.1", "198.18.0.1"],
  ...["224.0.0.1", "255.255.255.255", "::", "::1", "fd00::1", "fe80::1", "ff02::1", "::ffff:10.0.0.1", "::a00:1"],
  ...["64:ff9b::a00:1", "2002:a00:1::", "2001::1"],
])("%s is not public", (address) => expect(new UrlGuard([]).permits(address)).toBe(false));

test("public addresses are permitted, and so are those that the operator lists", () => {
  const guard = new UrlGuard(["10.1.0.0/16", "fd00::1"]);
  const addresses = ["172.32.0.1", "2600::1", "10.1.2.3", "::ffff:10.1.2.3", "fd00::1", "10.2.0.1", "fd00::2"];
  expect(addresses.map((address) => guard.permits(address))).toEqual([true, true, true, true, true, false, false]);
});

test.each(["127.0.0.1", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]", "hook.test"])(
  "loopback spelled %s gets no request",
  async (host) => {
    const refused = new UrlGuard([], loopback).post(`http://${host}:${receiver.port}/refused`, {}, "{}");
    await expect(refused).rejects.toThrow("is not a public address");
    expect(receiver.attempts).toEqual([]);
  },
);

test("one private address among a name's refuses the name", async () => {
  const guard = new UrlGuard(["127.0.0.1"], async () => ["127.0.0.1", "127.0.0.2"]);
  await expect(guard.check("http://hook.test/")).rejects.toThrow("is not a public address");
});

test("the name is resolved once, and the connection goes to the address that was checked", async () => {
  const resolve = vi.fn(async () => ["127.0.0.2"]).mockImplementationOnce(loopback);
  const guard = new UrlGuard(["127.0.0.1"], resolve);
  const url = `http://hook.test:${receiver.port}/pinned`;
  expect((await guard.post(url, {}, "{}")).status).toBe(200);
  expect([resolve.mock.calls.length, receiver.attempts.at(-1).headers.host]).toEqual([1, `hook.test:${receiver.port}`]);
  await expect(guard.post(url, {}, "{}")).rejects.toThrow("is not a public address");
});

test("a redirect is not followed, and a long reply is cut", async () => {
  receiver.answer = () => ({ status: 307, headers: { location: `${receiver.url}/elsewhere` }, body: "x".repeat(1e6) });
  const reply = await new UrlGuard(["hook.test"], loopback).post(`http://hook.test:${receiver.port}/`, {}, "{}");
  expect([reply.status, reply.body.length]).toEqual([307, 4096]);
  expect(receiver.attempts.map(({ path }) => path)).not.toContain("/elsewhere");
});
