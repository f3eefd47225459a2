import { quantity, type FakeBlock, type FakeChain, type FakeLog } from "./fake-chain.ts";

export class RpcError extends Error {
  readonly code: number;
  readonly data: unknown;

  constructor(code: number, message: string, data?: unknown) {
    super(message);
    this.code = code;
    this.data = data;
  }
}

type Reference = string | { blockHash?: string; blockNumber?: string };
type OneOrMany = string | string[] | null | undefined;

interface Filter {
  blockHash?: string;
  fromBlock?: string;
  toBlock?: string;
  address?: OneOrMany;
  toAddress?: OneOrMany;
  topics?: OneOrMany[];
}

const asList = (value: OneOrMany) => (value == null ? [] : [value].flat()).map((item) => item.toLowerCase());

/** A node's JSON-RPC methods over a fake chain. `limits` is read at each call. */
export function rpcMethods(chain: FakeChain, limits: { maxLogRange: number; maxLogs: number; logTimestamps: boolean }) {
  const head = () => chain.blocks.length - 1;
  const numberOf = (tag?: string) => {
    if (tag === "earliest") return 0;
    if (tag === "finalized" || tag === "safe") return Math.max(0, head() - 64);
    return tag == null || tag === "latest" || tag === "pending" ? head() : Number(tag);
  };
  const find = (reference: Reference) => {
    const name = typeof reference === "object" ? (reference.blockHash ?? reference.blockNumber) : reference;
    const block = name?.length === 66 ? chain.byHash.get(name) : chain.blocks[numberOf(name)];
    if (block?.skipped) throw new RpcError(12, `requested epoch was a null round (${Number(block.header.number)})`);
    return block;
  };
  const known = (reference: Reference) => {
    const block = find(reference);
    if (!block) throw new RpcError(-32000, "header not found");
    return block;
  };
  const render = (reference: Reference, full: boolean) => {
    const block = find(reference);
    return (
      block && { ...block.header, transactions: full ? block.transactions : block.transactions.map(({ hash }) => hash) }
    );
  };
  const inRange = ({ blockHash, fromBlock, toBlock }: Filter) => {
    if (blockHash) return [known(blockHash)];
    const [from, to] = [numberOf(fromBlock), Math.min(numberOf(toBlock), head())];
    if (to - from + 1 > limits.maxLogRange)
      throw new RpcError(-32000, `exceed maximum block range: ${limits.maxLogRange}`);
    return chain.blocks.slice(from, to + 1);
  };

  // Filled in when a look-up misses, since most runs never ask.
  const transactions = new Map<string, unknown[]>();
  const indexed = new WeakSet();
  const locate = (hash: string) => {
    for (const block of transactions.has(hash) ? [] : chain.byHash.values()) {
      if (!indexed.has(block))
        block.transactions.forEach((one, i) => transactions.set(one.hash, [one, block.receipts[i]]));
      indexed.add(block);
    }
    return transactions.get(hash) ?? [];
  };

  return {
    web3_clientVersion: () => "fake/1",
    net_version: () => String(chain.chainId),
    eth_chainId: () => quantity(chain.chainId),
    eth_blockNumber: () => quantity(head()),
    eth_getBlockByNumber: render,
    eth_getBlockByHash: render,
    eth_getBlockReceipts: (reference: Reference) => find(reference)?.receipts,
    eth_getTransactionByHash: (hash: string) => locate(hash)[0],
    eth_getTransactionReceipt: (hash: string) => locate(hash)[1],
    eth_getLogs(filter: Filter) {
      const addresses = new Set(asList(filter.address));
      const topics = (filter.topics ?? []).map(asList);
      const matches = (log: FakeLog) =>
        (!addresses.size || addresses.has(log.address)) &&
        topics.every((wanted, i) => !wanted.length || wanted.includes(log.topics[i]!));
      const logs = inRange(filter).flatMap(({ receipts }) =>
        receipts.flatMap((receipt) => receipt.logs.filter(matches)),
      );
      if (logs.length > limits.maxLogs)
        throw new RpcError(-32005, `query returned more than ${limits.maxLogs} results`);
      return limits.logTimestamps ? logs : logs.map((log) => ({ ...log, blockTimestamp: undefined }));
    },
    eth_call({ to, data, input }: { to: string; data?: string; input: string }, reference: Reference) {
      const result = chain.call(to.toLowerCase(), data ?? input, Number(known(reference).header.number));
      if (result === undefined) throw new RpcError(3, "execution reverted");
      return result;
    },
    // Each account holds its block's number in wei, and those whose address ends in an odd digit have code.
    eth_getBalance: (_: string, reference: Reference) => known(reference).header.number,
    eth_getCode: (address: string) => (parseInt(address.slice(-1), 16) % 2 ? "0x60" : "0x"),
    trace_filter(filter: Filter) {
      const callees = asList(filter.toAddress);
      return inRange(filter).flatMap(({ traces }) =>
        traces.filter(({ action }) => !callees.length || callees.includes(action.to)),
      );
    },
    debug_traceBlockByNumber(reference: Reference) {
      const { transactions, traces } = known(reference);
      const frame = ({ action, result, error }: FakeBlock["traces"][number]) => ({
        type: "CALL",
        ...action,
        ...result,
        error,
      });
      return transactions.map(({ hash, from, to }) => {
        const calls = traces.filter(({ transactionHash }) => transactionHash === hash).map(frame);
        return { txHash: hash, result: { type: "CALL", from, to, input: "0x", calls } };
      });
    },
  };
}
