import type { ProviderConfig } from "../rpc/provider-config.ts";
import { Provider } from "../rpc/provider.ts";

const NOBODY = `0x${"0".repeat(39)}1`;
const LOG_RANGES = [100_000, 10_000, 2000, 500, 100, 10, 1];

/** What a provider turned out to do. An ability is `true`, or the reason why it is missing. */
export interface ProviderAbilities {
  chainId: string;
  head: { number: number; timestamp: number };
  /** The widest of a few ranges that eth_getLogs took; 0 if none. */
  logRange: number;
  callsByHash: true | string;
  archive: true | string;
  traces: true | string;
  blockReceipts: true | string;
}

/** Tries each method that indexing can need, once. Rejects if the provider has no head block to give. */
export async function probeProvider(config: ProviderConfig): Promise<ProviderAbilities> {
  const provider = new Provider(config, config.network);
  const hex = (number: number): string => `0x${number.toString(16)}`;
  const can = (method: string, ...params: unknown[]): Promise<true | string> =>
    provider.call(method, params).then(
      (result) => result !== null || "it answered null",
      (error: Error) => error.message,
    );
  try {
    const chainId = BigInt(String(await provider.call("eth_chainId", []))).toString();
    const block = Object(await provider.call("eth_getBlockByNumber", ["latest", false]));
    const head = { number: Number(block.number), timestamp: Number(block.timestamp) };
    if (Number.isNaN(head.number)) throw new Error("it gave no latest block");

    let logRange = 0;
    for (const range of LOG_RANGES) {
      const filter = { address: NOBODY, fromBlock: hex(Math.max(0, head.number - range + 1)), toBlock: block.number };
      if ((await can("eth_getLogs", filter)) !== true) continue;
      logRange = Math.min(range, head.number + 1);
      break;
    }
    return {
      chainId,
      head,
      logRange,
      callsByHash: await can("eth_getCode", NOBODY, { blockHash: block.hash }),
      archive: await can("eth_getBalance", NOBODY, hex(Math.min(1, head.number))),
      traces: await can("trace_filter", { fromBlock: block.number, toBlock: block.number, toAddress: [NOBODY] }),
      blockReceipts: await can("eth_getBlockReceipts", block.hash),
    };
  } finally {
    await provider.close();
  }
}
