import { hash } from "node:crypto";
import type { Hex } from "@sluice/subgraph";
import { numberToHex } from "viem/utils";
import type { ChainStore } from "../cache/chain-store.ts";
import type { StateRead } from "../chain.ts";
import type { ProviderPool } from "../rpc/provider-pool.ts";
import type { Provider } from "../rpc/provider.ts";
import { isRateLimit, RpcRefusal } from "../rpc/rpc-errors.ts";
import { EvmClient } from "./evm-client.ts";
import { bytes, quantity } from "./parse-rpc.ts";

const CALL_GAS = numberToHex(50_000_000);
/** Arbitrum's test networks refuse a call that names its gas. */
const CHAINS_WITHOUT_GAS = new Set(["421613", "421614"]);

/** The words by which graph-node knows that the contract failed, and not the provider. */
const REVERT_MESSAGE =
  /revert|invalid jump destination|invalid opcode|stack limit reached 1024|out of gas|stack ?underflow|vm execution error|invalidjump|notactivated|invalidfeopcode|stackoverflow|opcodenotfound/i;
const PARITY_VM_ERROR = -32015;
const PARITY_REVERT_DATA = /^(?:[Rr][Ee][Vv][Ee][Rr][Tt]|Bad jump|Out of stack|Bad instruction f[ed]$|Out of gas$)/;

function isRevert(error: unknown): boolean {
  if (!(error instanceof RpcRefusal)) return false;
  if (REVERT_MESSAGE.test(error.message)) return /^execution reverted/i.test(error.message) || !isRateLimit(error);
  return error.code === PARITY_VM_ERROR && typeof error.data === "string" && PARITY_REVERT_DATA.test(error.data);
}

/** Contract calls, balances and code, at a block named by its hash. */
export class StateReader {
  /** Set once a provider has told it. */
  chainId = "";
  readonly #network: string;
  readonly #pool: ProviderPool;
  readonly #store: ChainStore;
  readonly #inFlight = new Map<string, Promise<Hex | null>>();
  readonly #saving = new Set<Promise<void>>();

  constructor(network: string, pool: ProviderPool, store: ChainStore) {
    this.#network = network;
    this.#pool = pool;
    this.#store = store;
  }

  async read(reads: StateRead[], signal: AbortSignal): Promise<(Hex | null | Error)[]> {
    const keys = reads.map((read) => this.#keyOf(read));
    const cached = await this.#store.callResults(keys);
    const fresh: { key: string; result: Hex }[] = [];
    const answer = async (read: StateRead, i: number): Promise<Hex | null | Error> => {
      const key = keys[i]!;
      try {
        const result = cached.get(key) ?? (await this.#shared(key, read, signal));
        // A revert or an empty reply can also come from a node that is unwell, so the next deployment asks again.
        if (read.kind === "call" && result !== null && result !== "0x" && !cached.has(key)) fresh.push({ key, result });
        return result;
      } catch (error) {
        return error instanceof Error ? error : new Error(String(error));
      }
    };
    const results = await Promise.all(reads.map(answer));
    signal.throwIfAborted();
    if (fresh.length) this.#save(fresh);
    return results;
  }

  async settle(): Promise<void> {
    await Promise.all(this.#saving);
  }

  /** Deployments at the head often make the same call at the same moment. */
  async #shared(key: string, read: StateRead, signal: AbortSignal): Promise<Hex | null> {
    const others = this.#inFlight.get(key);
    const ask = (): Promise<Hex | null> =>
      this.#pool.run((provider) => this.#ask(provider, read, signal), { signal, prefers: "archive" });
    if (others) return others.catch(ask);
    const own = ask();
    this.#inFlight.set(key, own);
    try {
      return await own;
    } finally {
      this.#inFlight.delete(key);
    }
  }

  async #ask(provider: Provider, read: StateRead, signal: AbortSignal): Promise<Hex | null> {
    const byNumber = provider.has("no_eip1898");
    const block = byNumber ? numberToHex(read.block.number) : { blockHash: read.block.hash };
    const options = { signal, urgent: provider.head !== null && provider.head - read.block.number < 10 };
    let result: Hex | null;
    if (read.kind === "call") {
      const gas = CHAINS_WITHOUT_GAS.has(this.chainId) ? undefined : CALL_GAS;
      const call = { to: read.address, input: read.data, data: read.data, gas };
      result = await provider.call("eth_call", [call, block], options).then(bytes, (error: unknown) => {
        if (isRevert(error)) return null;
        throw error;
      });
    } else if (read.kind === "balance")
      result = quantity(await provider.call("eth_getBalance", [read.address, block], options));
    else result = bytes(await provider.call("eth_getCode", [read.address, block], options));
    if (byNumber) await new EvmClient(provider, options).confirm(read.block);
    return result;
  }

  #keyOf(read: StateRead): string {
    const text = `${this.#network} ${read.block.hash} ${read.address} ${read.kind === "call" ? read.data : read.kind}`;
    return hash("sha256", text);
  }

  /** The handler that waits for these results need not wait for the cache, and a failed write only costs a later call. */
  #save(results: { key: string; result: Hex }[]): void {
    const saving: Promise<void> = this.#store
      .saveCallResults(results)
      .catch(() => {})
      .finally(() => this.#saving.delete(saving));
    this.#saving.add(saving);
  }
}
