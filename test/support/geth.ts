import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { createWalletClient, http, publicActions } from "viem";
import { spawnOwned } from "../../apps/cli/src/local/owned-process.ts";
import { freePort } from "../../apps/cli/src/local/ports.ts";
import { until } from "./client.ts";
import { compileContracts } from "./solidity.ts";

export const hasGeth = spawnSync("geth", ["version"]).status === 0;

/** go-ethereum's development chain, in memory, with test/contracts/Counter.sol. It mines each transaction at once. */
export async function startGeth() {
  const port = String(await freePort());
  const apis = "eth,net,web3,debug";
  const node = spawnOwned("geth", [
    ...["--dev", "--ipcdisable", "--nodiscover", "--maxpeers", "0", "--verbosity", "1", "--cache", "64"],
    ...["--http", "--http.addr", "127.0.0.1", "--http.port", port, "--http.api", apis],
    ...["--ws", "--ws.addr", "127.0.0.1", "--ws.port", port, "--ws.api", apis],
  ]);
  const url = `http://127.0.0.1:${port}`;
  const client = createWalletClient({ transport: http(url), cacheTime: 0 }).extend(publicActions);
  const [account] = await until(() => client.getAddresses());
  const mined = (hash) => until(() => client.getTransactionReceipt({ hash }));
  const { abi, bytecode } = compileContracts(join(import.meta.dirname, "../contracts/Counter.sol")).Counter;
  const { contractAddress: address } = await mined(
    await client.deployContract({ abi, bytecode, account, chain: null }),
  );

  /** Sends a transaction for each amount, of several kinds. The one for 13 fails. */
  async function add(from: number, to: number) {
    for (let amount = from; amount <= to; amount++) {
      const kind = amount % 5 === 0 ? { functionName: "addTwice" } : { functionName: "add", value: BigInt(amount) };
      const fee = amount % 3 === 0 ? { gasPrice: 2_000_000_000n } : {};
      const sent = { abi, address, account, chain: null, args: [amount], gas: 300_000n, ...kind, ...fee };
      await mined(await client.writeContract(sent));
    }
  }
  return { url, wsUrl: `ws://127.0.0.1:${port}`, client, abi, address, account, add, stop: () => node.stop() };
}
