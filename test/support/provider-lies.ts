// Ways in which providers mislead, none of which may change what is indexed. Each wraps what the node would answer.
import { digest, type FakeChain } from "./fake-chain.ts";
import { RpcError, type RpcBehaviour } from "./rpc-server.ts";

type Intercept = RpcBehaviour["intercept"];

const editLogs =
  (edit): Intercept =>
  (method, [filter], answer) =>
    method === "eth_getLogs" ? edit(answer(), filter) : answer();

export const LIES: Record<string, (chain: FakeChain) => Intercept> = {
  /** It announces a block some time before it has its logs and receipts. */
  lagsBehindItsHead(chain) {
    const firstAskedAt = new Map();
    const has = ({ blockHash, blockNumber }) => {
      if (!firstAskedAt.has(blockHash)) firstAskedAt.set(blockHash, performance.now());
      return blockNumber < chain.head.number || performance.now() - firstAskedAt.get(blockHash) > 150;
    };
    return (method, _params, answer) => {
      const result = answer();
      if (method === "eth_getLogs") return result.filter(has);
      return method.includes("Receipt") && result && ![result].flat().every(has) ? null : result;
    };
  },

  cutsRangesShort: () =>
    editLogs((logs, { fromBlock, toBlock }) =>
      logs.filter(({ blockNumber }) => !toBlock || blockNumber - fromBlock < 12),
    ),

  addsRemovedLogs: () =>
    editLogs((logs) => [
      ...logs.slice(0, 1).map((log) => ({ ...log, blockHash: digest("orphan"), removed: true })),
      ...logs,
    ]),

  /** Every third range comes from a node that is still on the branch that lost. */
  mixesForks(chain) {
    let ranges = 0;
    return editLogs((logs, { fromBlock, toBlock }) => {
      if (!toBlock || ++ranges % 3) return logs;
      const orphans = [...chain.byHash.values()].filter((block) => chain.blocks[Number(block.header.number)] !== block);
      const branch = new Map();
      for (let block = orphans.at(-1); block; block = chain.byHash.get(block.header.parentHash)) {
        branch.set(Number(block.header.number), block);
      }
      const inRange = [...branch].filter(([number]) => number >= fromBlock && number <= toBlock).reverse();
      return orphans.length ? inRange.flatMap(([, { receipts }]) => receipts.flatMap((one) => one.logs)) : logs;
    });
  },

  givesWrongTimes: () => editLogs((logs) => logs.map((log) => ({ ...log, blockTimestamp: "0x1" }))),

  refusesHashes:
    () =>
    (method, [name], answer) => {
      const takesNoHash = method === "eth_getBlockReceipts" || method === "eth_getLogs";
      if (takesNoHash && (name.length === 66 || name.blockHash)) throw new RpcError(-32602, "number too large");
      return answer();
    },

  capsGas:
    () =>
    (method, [call], answer) => {
      if (method === "eth_call" && call.gas > 30_000_000) throw new RpcError(-32000, "exceeds the limit");
      return answer();
    },
};

/** A provider that tells all of these lies, the first of them closest to the node. */
export function lying(chain: FakeChain, names: string[]): Intercept {
  const lies = names.map((name) => LIES[name](chain));
  return (method, params, answer) => lies.reduce((inner, lie) => () => lie(method, params, inner), answer)();
}
