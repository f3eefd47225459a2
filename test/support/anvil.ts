import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { startAnvil as start } from "../../apps/cli/src/demo/anvil.ts";
import { readDemoToken } from "../../apps/cli/src/demo/demo-chain.ts";

/** A real chain on a free port. `deploy` and `send` wait until their transaction is mined. */
export async function startAnvil(args: string[] = []) {
  const anvil = await start(args);
  const { client } = anvil;
  const accounts = await client.getAddresses();
  const mined = async (hash) => {
    const receipt = await client.waitForTransactionReceipt({ hash });
    if (receipt.status !== "success") throw new Error(`The transaction ${hash} reverted`);
    return receipt;
  };
  const at = (abi, address) => ({
    abi,
    address,
    read: (functionName, ...args) => client.readContract({ abi, address, functionName, args }),
    send: async (functionName, args = [], account = accounts[0]) =>
      mined(await client.writeContract({ abi, address, functionName, args, account, chain: null })),
  });
  const deploy = async ({ abi, bytecode }, args = []) => {
    const receipt = await mined(
      await client.deployContract({ abi, bytecode, args, account: accounts[0], chain: null }),
    );
    return at(abi, receipt.contractAddress);
  };
  return {
    ...anvil,
    accounts,
    at,
    deploy,
    /** The token of examples/erc20. As the chain's first contract, it has the address in that manifest. */
    async deployToken() {
      await promisify(execFile)(process.execPath, [join(import.meta.dirname, "../../apps/cli/scripts/build-demo.mjs")]);
      return deploy(readDemoToken());
    },
    async head() {
      const { number, hash } = await client.getBlock();
      return { number: Number(number), hash };
    },
  };
}
