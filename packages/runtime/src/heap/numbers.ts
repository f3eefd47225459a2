// A BigInt is a Uint8Array in little-endian two's complement, which the host writes at its shortest.
import { type BigDecimal, MAX_DECIMAL_EXPONENT, MIN_DECIMAL_EXPONENT, type Quantity } from "@sluice/subgraph";
import { bitLength, isDecimalInRange, LIMB_BYTES, normalizeDecimal, putInteger, signedLength } from "@sluice/subgraph";
import { fail } from "../errors.ts";
import { hexDigit } from "./bytes.ts";
import type { Heap } from "./heap.ts";
import { TypeId } from "./type-ids.ts";

const MAX_BIG_INT_BITS = 435_412;

const SAFE_BYTES = 6;

export function readBigInt(heap: Heap, pointer: number): bigint {
  return decodeBigInt(heap, heap.bytesContent(pointer), heap.length);
}

export function decodeBigInt(heap: Heap, start: number, length: number): bigint {
  const { view } = heap;
  if (length === 0) return 0n;
  if (length > LIMB_BYTES) {
    const hex = Buffer.from(heap.bytes.subarray(start, start + length)).reverse();
    return checkBigInt(BigInt.asIntN(length * 8, BigInt(`0x${hex.toString("hex")}`)));
  }
  let at = start + length - 1;
  let top = view.getInt8(at);
  const topStart = length <= SAFE_BYTES ? start : at - ((length - 1) & 3);
  while (at > topStart) top = top * 256 + view.getUint8(--at);
  let value = BigInt(top);
  if ((at - start) & 4) {
    at -= 4;
    value = (value << 32n) | BigInt(view.getUint32(at, true));
  }
  for (; at > start; at -= 8) value = (value << 64n) | view.getBigUint64(at - 8, true);
  return value;
}

export function checkBigInt(value: bigint): bigint {
  const bits = bitLength(value) + 1;
  if (bits > MAX_BIG_INT_BITS) fail(`BigInt is too big, total bits ${bits} (max ${MAX_BIG_INT_BITS})`);
  return value;
}

export function writeBigInt(heap: Heap, value: bigint): number {
  const approximate = Number(value);
  if (Number.isSafeInteger(approximate)) return writeInteger(heap, approximate);
  const length = signedLength(value);
  const pointer = heap.newBytes(length);
  putInteger(heap.bytes, heap.view, heap.content, length, value);
  return pointer;
}

/** Writes a safe integer as a BigInt. */
export function writeInteger(heap: Heap, value: number): number {
  let length = 1;
  for (let bound = 128; value >= bound || value < -bound; bound *= 256) length++;
  const pointer = heap.newBytes(length);
  const { bytes, content } = heap;
  for (let index = 0; index < length; index++, value = Math.floor(value / 256)) bytes[content + index] = value;
  return pointer;
}

/** Writes JSON-RPC's hex as a BigInt. */
export function writeQuantity(heap: Heap, quantity: Quantity): number {
  let first = 2;
  while (quantity.charCodeAt(first) === 0x30) first++;
  const digits = quantity.length - first;
  const needsSignByte = digits % 2 === 0 && (digits === 0 || hexDigit(quantity, first) >= 8);
  const length = ((digits + 1) >> 1) + Number(needsSignByte);
  const pointer = heap.newBytes(length);
  const { bytes, content } = heap;
  for (let index = 0, low = quantity.length - 1; index < length; index++, low -= 2) {
    const high = low > first ? hexDigit(quantity, low - 1) << 4 : 0;
    bytes[content + index] = low >= first ? high | hexDigit(quantity, low) : 0;
  }
  return pointer;
}

export function readBigDecimal(heap: Heap, pointer: number): BigDecimal {
  heap.open(pointer, 2);
  const digits = readBigInt(heap, heap.field(pointer, 0));
  const exponent = Number(readBigInt(heap, heap.field(pointer, 1)));
  const value = normalizeDecimal({ digits, exponent });
  if (!isDecimalInRange(value)) {
    const range = `\`${MIN_DECIMAL_EXPONENT}\` to \`${MAX_DECIMAL_EXPONENT}\``;
    fail(`big decimal exponent \`${value.exponent}\` is outside the ${range} range`);
  }
  return value;
}

export function writeBigDecimal(heap: Heap, { digits, exponent }: BigDecimal): number {
  return heap.newPair(TypeId.BigDecimal, writeBigInt(heap, digits), writeInteger(heap, exponent));
}
