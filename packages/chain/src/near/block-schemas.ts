// Lake and Firehose give a block the same fields, and differ in how they spell values.
import type { BlockHeader, Hex, NearAction, NearBlock, NearCurveBytes, NearDataSource } from "@sluice/subgraph";
import type { NearOutcome, NearReceipt } from "@sluice/subgraph";
import { z } from "zod";
import { type FetchedBlock, malformedBlock, matchesAccount } from "./near-data.ts";

/** How one source spells each kind of value. */
export interface Spelling {
  hash: z.ZodType<Hex>;
  /** A hash within a chunk header. */
  chunkHash: z.ZodType<Hex>;
  /** Gives `0x` when there is none. */
  optionalHash: z.ZodType<Hex>;
  bytes: z.ZodType<Hex>;
  amount: z.ZodType<Hex>;
  curveBytes: z.ZodType<NearCurveBytes>;
  proof: z.ZodType<NearOutcome["proof"]>;
  status: z.ZodType<NearOutcome["status"]>;
}

/** A block's parts before they are checked. A receipt is `{ receipt, action, executionOutcome }`. */
export interface RawBlock {
  header: unknown;
  block(): unknown;
  successfulReceipts(): Iterable<{ receiverId: string; read(): unknown }>;
}

/** A number past 2^53 has been rounded, so only text may be that large. */
const u64 = z
  .union([z.int().nonnegative().transform(String), z.string().regex(/^\d{1,20}$/)])
  .refine((text) => BigInt(text) < 2n ** 64n, "is not a 64-bit number");
const height = u64.transform(Number).pipe(z.int32());
const text = z.string();

export function blockReader(spelling: Spelling): (parts: RawBlock, name: number | string) => FetchedBlock {
  const { hash } = spelling;
  const link = z.object({ height, prevHeight: height.nullish(), hash, prevHash: hash, timestampNanosec: u64 });
  const [block, receipt] = [blockSchema(spelling), receiptSchema(spelling)];

  return (parts, name) => {
    const parsed = link.safeParse(parts.header);
    if (!parsed.success) throw malformedBlock(name, parsed.error);
    const { height: number, prevHeight, prevHash, timestampNanosec } = parsed.data;
    if (prevHeight && prevHeight >= number) throw malformedBlock(name, new Error(`its parent is at ${prevHeight}`));
    const time = Number(BigInt(timestampNanosec) / 1000n);
    const header: BlockHeader = { number, hash: parsed.data.hash, parentHash: prevHash, time };

    const select = (sources: NearDataSource[]): ReturnType<FetchedBlock["select"]> => {
      const active = sources.filter(
        ({ startBlock, endBlock }) => number >= startBlock && number <= (endBlock ?? number),
      );
      try {
        const receipts = [...parts.successfulReceipts()]
          .filter(({ receiverId }) => active.some((source) => matchesAccount(source, receiverId)))
          .map((found) => receipt.parse(found.read()));
        if (!receipts.length && !active.some(({ blockHandler }) => blockHandler)) return null;
        return { block: block.parse(parts.block()), receipts };
      } catch (error) {
        throw malformedBlock(number, error);
      }
    };
    return { header, parentHeight: prevHeight || null, select };
  };
}

function blockSchema({ hash, chunkHash, optionalHash, amount, curveBytes }: Spelling): z.ZodType<NearBlock> {
  const validatorProposals = z.array(z.object({ accountId: text, publicKey: curveBytes, stake: amount }));
  const header = z.object({
    height,
    prevHeight: height.nullish().transform((value) => value ?? 0),
    blockOrdinal: u64.nullish().transform((value) => value ?? "0"),
    epochId: hash,
    nextEpochId: hash,
    chunksIncluded: u64,
    hash,
    prevHash: hash,
    timestampNanosec: u64,
    prevStateRoot: hash,
    chunkReceiptsRoot: hash,
    chunkHeadersRoot: hash,
    chunkTxRoot: hash,
    outcomeRoot: hash,
    challengesRoot: hash,
    randomValue: hash,
    validatorProposals,
    chunkMask: z.array(z.boolean()),
    gasPrice: amount,
    totalSupply: amount,
    challengesResult: z.array(z.object({ accountId: text, isDoubleSign: z.boolean() })),
    lastFinalBlock: hash,
    lastDsFinalBlock: hash,
    nextBpHash: hash,
    blockMerkleRoot: hash,
    epochSyncDataHash: optionalHash,
    // Firehose leaves out the validators who did not approve.
    approvals: z.array(curveBytes.nullable()).transform((all) => all.filter((approval) => approval !== null)),
    signature: curveBytes,
    latestProtocolVersion: z.uint32(),
  });
  const chunk = z.object({
    encodedLength: u64,
    gasUsed: u64,
    gasLimit: u64,
    shardId: u64,
    heightCreated: u64,
    heightIncluded: u64,
    chunkHash,
    signature: curveBytes,
    prevBlockHash: chunkHash,
    prevStateRoot: chunkHash,
    encodedMerkleRoot: chunkHash,
    balanceBurnt: amount,
    outgoingReceiptsRoot: chunkHash,
    txRoot: chunkHash,
    validatorProposals,
  });
  return z.object({ author: text, header, chunks: z.array(chunk) });
}

function receiptSchema(spelling: Spelling): z.ZodType<NearReceipt> {
  const { hash, amount, curveBytes, proof, status } = spelling;
  const outcome = z.object({
    gasBurnt: u64,
    logs: z.array(text),
    receiptIds: z.array(hash),
    tokensBurnt: amount,
    executorId: text,
    status,
  });
  return z
    .object({
      receipt: z.object({ predecessorId: text, receiverId: text, receiptId: hash }),
      action: z.object({
        signerId: text,
        signerPublicKey: curveBytes,
        gasPrice: amount,
        outputDataReceivers: z.array(z.object({ dataId: hash, receiverId: text })),
        inputDataIds: z.array(hash),
        actions: z.array(actionSchema(spelling)).transform((all) => all.filter((action) => action !== null)),
      }),
      executionOutcome: z.object({ proof, blockHash: hash, id: hash, outcome }),
    })
    .transform(({ receipt, action, executionOutcome: { outcome, ...proven } }) => ({
      ...receipt,
      ...action,
      outcome: { ...proven, ...outcome },
    }));
}

/** Gives null for a kind that graph-ts lacks: a mapping could not read it. */
function actionSchema({ bytes, amount, curveBytes: publicKey }: Spelling): z.ZodType<NearAction | null> {
  const callPermission = z.object({
    allowance: amount.nullish().transform((value) => value ?? null),
    receiverId: text,
    methodNames: z.array(text),
  });
  const permission = variants({ FunctionCall: callPermission.nullish(), FullAccess: z.unknown().optional() });
  const kinds = variants({
    CreateAccount: z.object({}).nullish(),
    DeployContract: z.object({ code: bytes }).nullish(),
    FunctionCall: z.object({ methodName: text, args: bytes, gas: u64, deposit: amount }).nullish(),
    Transfer: z.object({ deposit: amount }).nullish(),
    Stake: z.object({ stake: amount, publicKey }).nullish(),
    AddKey: z.object({ publicKey, accessKey: z.object({ nonce: u64, permission }) }).nullish(),
    DeleteKey: z.object({ publicKey }).nullish(),
    DeleteAccount: z.object({ beneficiaryId: text }).nullish(),
  });
  return kinds.transform(({ AddKey, ...others }): NearAction | null => {
    if (AddKey) {
      const { nonce, permission } = AddKey.accessKey;
      if (!permission.FunctionCall && !permission.FullAccess) return null;
      return { kind: "AddKey", publicKey: AddKey.publicKey, nonce, permission: permission.FunctionCall ?? null };
    }
    const [kind, fields] = Object.entries(others).find(([, value]) => value) ?? [];
    // Each key of `kinds` holds the fields of the action of that name.
    return kind ? ({ kind, ...fields } as NearAction) : null;
  });
}

/** A Rust enum: `{ Name: fields }`, or in JSON just `"Name"` when it has no fields. */
function variants<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  return z.preprocess((value) => (typeof value === "string" ? { [value]: {} } : value), z.object(shape));
}
