// Made-up NEAR blocks in Lake's format. A bigint stands for a JSON number too large for a double.
import { createHash } from "node:crypto";
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { base58 } from "@scure/base";

const digest = (algorithm: string, seed: string): string => base58.encode(createHash(algorithm).update(seed).digest());
export const nearHash = (seed: string): string => digest("sha256", seed);
export const nearKey = (seed: string): string => `ed25519:${nearHash(seed)}`;
const signature = (seed: string): string => `ed25519:${digest("sha512", seed)}`;
const hashes = (seed: string, names: string): Record<string, string> =>
  Object.fromEntries(names.split(" ").map((name) => [name, nearHash(seed + name)]));

export interface MadeUpReceipt {
  to: string;
  actions?: unknown[];
  logs?: string[];
  status?: unknown;
  /** Takes the place of the action receipt. */
  body?: unknown;
}

export const functionCall = (methodName: string): unknown => ({
  FunctionCall: { methodName, args: "e30=", gas: 300_000_000_000_000, deposit: "1" },
});

export const nep171 = (event: string, data: object): string =>
  `EVENT_JSON:${JSON.stringify({ standard: "nep171", version: "1.0.0", event, data: [data] })}`;

export const blockHash = (height: number, branch = ""): string => nearHash(`block ${height}${branch}`);

export interface BlockPlace {
  prevHeight?: number;
  branch?: string;
  parentBranch?: string;
}

/** The first half of the receipts is in shard 0, and the rest in shard 1. */
export function nearBlock(height: number, receipts: MadeUpReceipt[] = [], place: BlockPlace = {}) {
  const { prevHeight = height - 1, branch = "", parentBranch = branch } = place;
  const seed = `${height}${branch}`;
  const hash = blockHash(height, branch);
  const validatorProposals = [{ accountId: "pool.near", publicKey: nearKey("pool"), stake: `${10n ** 30n + 1n}` }];
  const executions = receipts.map((receipt, index) => execution(receipt, `${seed} ${index}`, hash));
  const half = Math.ceil(executions.length / 2);
  const header = {
    ...hashes(seed, "epochId nextEpochId prevStateRoot chunkReceiptsRoot chunkHeadersRoot chunkTxRoot outcomeRoot"),
    ...hashes(seed, "randomValue lastFinalBlock lastDsFinalBlock nextBpHash blockMerkleRoot"),
    height,
    prevHeight,
    hash,
    prevHash: blockHash(prevHeight, parentBranch),
    blockOrdinal: height - 7,
    chunksIncluded: 1,
    timestampNanosec: `${1_700_000_000_000_000_001n + BigInt(height) * 1_000_000_000n}`,
    challengesRoot: "1".repeat(32),
    validatorProposals,
    chunkMask: [true, false],
    gasPrice: "100000000",
    totalSupply: `${10n ** 33n + 7n}`,
    challengesResult: [{ accountId: "twice.near", isDoubleSign: true }],
    epochSyncDataHash: null,
    approvals: [signature(`${seed}a`), null, signature(`${seed}b`)],
    signature: signature(seed),
    latestProtocolVersion: 63,
  };
  const chunk = {
    ...hashes(`${seed}c`, "chunkHash prevBlockHash prevStateRoot encodedMerkleRoot outgoingReceiptsRoot txRoot"),
    ...{ encodedLength: 8, gasUsed: 2n ** 53n + 1n, gasLimit: 2n ** 63n + 1n, shardId: 3, balanceBurnt: "0" },
    heightCreated: height - 1,
    heightIncluded: height,
    signature: signature(`${seed}c`),
    validatorProposals,
  };
  return {
    block: { author: "pool.near", header, chunks: [chunk] },
    shards: [executions.slice(0, half), executions.slice(half)].map((part) => ({ receiptExecutionOutcomes: part })),
  };
}

export type LakeBlock = ReturnType<typeof nearBlock>;

function execution(receipt: MadeUpReceipt, seed: string, blockHash: string) {
  const { to, actions = [functionCall("run")], logs = [], status = { SuccessValue: "AQ==" } } = receipt;
  const id = nearHash(seed);
  const Action = {
    signerId: "signer.near",
    signerPublicKey: nearKey("signer"),
    gasPrice: "103000000",
    outputDataReceivers: [{ dataId: nearHash(`${seed}out`), receiverId: "waiting.near" }],
    inputDataIds: [nearHash(`${seed}in`)],
    actions,
  };
  const receiptIds = [nearHash(`${seed}next`)];
  return {
    receipt: { predecessorId: "caller.near", receiverId: to, receiptId: id, receipt: receipt.body ?? { Action } },
    executionOutcome: {
      id,
      blockHash,
      proof: ["Left", "Right"].map((direction) => ({ hash: nearHash(seed + direction), direction })),
      outcome: {
        logs,
        receiptIds,
        gasBurnt: 2n ** 64n - 1n,
        tokensBurnt: `${2n ** 100n + 1n}`,
        executorId: to,
        status,
      },
    },
  };
}

export function lakeText(block: LakeBlock, { snakeCase = false } = {}): string {
  const text = JSON.stringify(block, (_, value: unknown) => (typeof value === "bigint" ? `#${value}` : value));
  const exact = text.replace(/"#(\d+)"/g, "$1");
  return snakeCase ? exact.replace(/"[a-z]\w*":/g, (key) => key.replace(/[A-Z]/g, "_$&").toLowerCase()) : exact;
}

/** Each file appears whole, as it does in a bucket. */
export function writeLakeBlocks(folder: string, blocks: LakeBlock[]): void {
  for (const block of blocks) {
    writeFileSync(join(folder, "draft"), lakeText(block));
    renameSync(join(folder, "draft"), join(folder, `${block.block.header.height}.json`));
  }
}
