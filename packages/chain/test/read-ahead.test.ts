import { describe, expect, onTestFinished, test } from "vitest";
import { EvmClient } from "../src/evm/client/evm-client.ts";
import { RangeLimit } from "../src/evm/client/range-limit.ts";
import { parseEthereumRpc } from "../src/index.ts";
import { Provider } from "../src/rpc/provider.ts";
import { OverAllowance } from "../src/rpc/rpc-errors.ts";
import { expectExact, ledger, on, serve } from "./open-chain.ts";

describe("a reply that is too large to be read ahead", () => {
  const padded = (bytes) =>
    on("eth_getLogs", (_, answer) => answer().map((log, i) => (i ? log : { ...log, padding: "x".repeat(bytes) })));

  test("is cut off, and does not shorten later ranges", async () => {
    const rpc = await serve(ledger(5), padded(2 ** 20));
    const provider = new Provider(parseEthereumRpc(`demo:${rpc.url}`)[0]);
    onTestFinished(() => provider.close());
    const limit = new RangeLimit();
    const read = (bytes) =>
      limit.fetchStart({ from: 1, to: 5 }, (range) =>
        new EvmClient(provider, { allowance: () => bytes }).callForRange("eth_getLogs", range, {}),
      );
    await expect(read(2 ** 20)).rejects.toThrow(OverAllowance);
    expect(await read(2 ** 21)).toHaveLength(10);
  });

  test("loses no log after many empty blocks", async () => {
    await expectExact(ledger(0).skip(3000).mine(1).skip(3000), padded(9 * 2 ** 20));
  });
});
