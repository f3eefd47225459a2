import type { NearAmount, NearBlock, NearBlockHeader, NearChunkHeader, NearCurveBytes } from "@sluice/subgraph";
import { type NearValidatorStake, type U64, fromHex } from "@sluice/subgraph";
import { writeBytes, writeHex } from "../heap/bytes.ts";
import type { Heap } from "../heap/heap.ts";
import { writeString } from "../heap/strings.ts";
import { TypeId } from "../heap/type-ids.ts";

/** A 64-bit field as the two words that a struct holds. It must fall on an even word. */
export function words(value: U64 | number): [low: number, high: number] {
  const number = BigInt(value);
  return [Number(BigInt.asIntN(32, number)), Number(BigInt.asIntN(32, number >> 32n))];
}

/** graph-node reverses the bytes and no more, so an amount keeps its leading zeros. */
export function writeAmount(heap: Heap, amount: NearAmount): number {
  return writeBytes(heap, fromHex(amount).reverse());
}

export function writePublicKey(heap: Heap, { curve, bytes }: NearCurveBytes): number {
  return heap.newPair(TypeId.NearPublicKey, curve, writeHex(heap, bytes));
}

export function writeEach<T>(heap: Heap, type: TypeId, items: T[], write: (heap: Heap, item: T) => number): number {
  const pointers = items.map((item) => write(heap, item));
  return heap.newArray(type, pointers);
}

export function writeNearBlock(heap: Heap, { author, header, chunks }: NearBlock): number {
  return heap.newStruct(TypeId.NearBlock, [
    writeString(heap, author),
    writeHeader(heap, header),
    writeEach(heap, TypeId.NearArrayChunkHeader, chunks, writeChunk),
  ]);
}

function writeHeader(heap: Heap, header: NearBlockHeader): number {
  return heap.newStruct(TypeId.NearBlockHeader, [
    ...words(header.height),
    ...words(header.prevHeight),
    ...words(header.blockOrdinal),
    writeHex(heap, header.epochId),
    writeHex(heap, header.nextEpochId),
    ...words(header.chunksIncluded),
    writeHex(heap, header.hash),
    writeHex(heap, header.prevHash),
    ...words(header.timestampNanosec),
    writeHex(heap, header.prevStateRoot),
    writeHex(heap, header.chunkReceiptsRoot),
    writeHex(heap, header.chunkHeadersRoot),
    writeHex(heap, header.chunkTxRoot),
    writeHex(heap, header.outcomeRoot),
    writeHex(heap, header.challengesRoot),
    writeHex(heap, header.randomValue),
    writeEach(heap, TypeId.NearArrayValidatorStake, header.validatorProposals, writeStake),
    heap.newBooleans(header.chunkMask),
    writeAmount(heap, header.gasPrice),
    writeAmount(heap, header.totalSupply),
    writeEach(heap, TypeId.NearArraySlashedValidator, header.challengesResult, (_, { accountId, isDoubleSign }) =>
      heap.newPair(TypeId.NearSlashedValidator, writeString(heap, accountId), Number(isDoubleSign)),
    ),
    writeHex(heap, header.lastFinalBlock),
    writeHex(heap, header.lastDsFinalBlock),
    writeHex(heap, header.nextBpHash),
    writeHex(heap, header.blockMerkleRoot),
    writeHex(heap, header.epochSyncDataHash),
    writeEach(heap, TypeId.NearArraySignature, header.approvals, writeSignature),
    writeSignature(heap, header.signature),
    header.latestProtocolVersion,
  ]);
}

function writeChunk(heap: Heap, chunk: NearChunkHeader): number {
  return heap.newStruct(TypeId.NearChunkHeader, [
    ...words(chunk.encodedLength),
    ...words(chunk.gasUsed),
    ...words(chunk.gasLimit),
    ...words(chunk.shardId),
    ...words(chunk.heightCreated),
    ...words(chunk.heightIncluded),
    writeHex(heap, chunk.chunkHash),
    writeSignature(heap, chunk.signature),
    writeHex(heap, chunk.prevBlockHash),
    writeHex(heap, chunk.prevStateRoot),
    writeHex(heap, chunk.encodedMerkleRoot),
    writeAmount(heap, chunk.balanceBurnt),
    writeHex(heap, chunk.outgoingReceiptsRoot),
    writeHex(heap, chunk.txRoot),
    writeEach(heap, TypeId.NearArrayValidatorStake, chunk.validatorProposals, writeStake),
  ]);
}

function writeSignature(heap: Heap, { curve, bytes }: NearCurveBytes): number {
  return heap.newPair(TypeId.NearSignature, curve, writeHex(heap, bytes));
}

function writeStake(heap: Heap, { accountId, publicKey, stake }: NearValidatorStake): number {
  const fields = [writeString(heap, accountId), writePublicKey(heap, publicKey), writeAmount(heap, stake)];
  return heap.newStruct(TypeId.NearValidatorStake, fields);
}
