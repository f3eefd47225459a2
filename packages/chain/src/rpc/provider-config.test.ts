import { expect, test } from "vitest";
import { parseEthereumRpc } from "./provider-config.ts";

test("entries are separated by spaces or commas, which capabilities and URLs may also hold", () => {
  const setting =
    " mainnet:Archive,traces:https://a.test/x,y,base:wss://b.test\r\ngnosis:full,rps=2.5:http://c.test:8545,";
  expect(parseEthereumRpc(setting)).toEqual([
    { network: "mainnet", url: "https://a.test/x,y", capabilities: ["archive", "traces"], callsPerSecond: null },
    { network: "base", url: "wss://b.test", capabilities: ["archive", "traces"], callsPerSecond: null },
    { network: "gnosis", url: "http://c.test:8545", capabilities: ["full"], callsPerSecond: 2.5 },
  ]);
});

test.each([
  ["https://a.test/secret", /^entry 1 is not network:/],
  ["a:http://a.test b:fast:https://b.test/secret", /^entry 2 has the capability "fast"/],
])("%s is refused without repeating its URL", (setting, message) => {
  expect(() => parseEthereumRpc(setting)).toThrow(message);
  expect(() => parseEthereumRpc(setting)).not.toThrow(/secret/);
});
