import { IndexingError, LIMB_BYTES } from "@sluice/subgraph";

/** A numeric is a list of base-10,000 digits, with the power of 10,000 of the first. */
const BASE = 10_000;
const HEADER_BYTES = 8;
const NEGATIVE = 0x4000;
const MAX_WEIGHT = 32_767;
const MAX_SCALE = 16_383;
const SHIFTS = [1, 10, 100, 1000];

const shortDigits = new Uint16Array(LIMB_BYTES);

/** Room enough for the numeric of an integer of this many bytes. */
export function numericBytes(length: number): number {
  return HEADER_BYTES + 2 * length + 4;
}

/** Writes the integer between `start` and `end`, times 10^`exponent`, as a binary numeric, and gives its length. */
export function putNumeric(
  view: DataView,
  at: number,
  cells: DataView,
  start: number,
  end: number,
  exponent: number,
): number {
  const negative = cells.getInt8(end - 1) < 0;
  const padding = exponent & 3;
  const shift = SHIFTS[padding]!;
  const long = end - start > LIMB_BYTES ? longDigits(integerAt(cells, start, end) * BigInt(shift)) : null;
  const count = long ? long.length : fillShortDigits(cells, start, end, negative, shift);
  const digits = long ?? shortDigits;
  const weight = count - 1 + (exponent - padding) / 4;
  if (weight > MAX_WEIGHT || -exponent > MAX_SCALE) {
    throw new IndexingError("unrecoverable", "A number has more digits than Postgres can store");
  }
  view.setUint16(at, count);
  view.setInt16(at + 2, weight);
  view.setUint16(at + 4, negative ? NEGATIVE : 0);
  view.setUint16(at + 6, Math.max(0, -exponent));
  for (let index = 0; index < count; index++) view.setUint16(at + HEADER_BYTES + 2 * index, digits[count - 1 - index]!);
  return HEADER_BYTES + 2 * count;
}

/** The digits of the magnitude, lowest first. Two bytes at a time keep every product within 32 bits. */
function fillShortDigits(cells: DataView, start: number, end: number, negative: boolean, shift: number): number {
  // The magnitude of a negative number is its complement plus one.
  const flip = negative ? 0xffff : 0;
  let at = end;
  let count = multiplyAdd(0, 1, (end - start) & 1 ? (cells.getInt8(--at) & 0xffff) ^ flip : 0);
  for (; at > start; at -= 2) count = multiplyAdd(count, 65_536, cells.getUint16(at - 2, true) ^ flip);
  return negative || shift > 1 ? multiplyAdd(count, shift, negative ? shift : 0) : count;
}

function multiplyAdd(count: number, factor: number, carry: number): number {
  let index = 0;
  for (; index < count || carry > 0; index++) {
    const sum = index < count ? shortDigits[index]! * factor + carry : carry;
    carry = (sum / BASE) | 0;
    shortDigits[index] = sum - carry * BASE;
  }
  return index;
}

function integerAt(cells: DataView, start: number, end: number): bigint {
  const bytes = Buffer.from(new Uint8Array(cells.buffer, cells.byteOffset + start, end - start));
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.reverse().toString("hex")}`));
}

function longDigits(value: bigint): Uint16Array {
  const text = (value < 0n ? -value : value).toString();
  return Uint16Array.from({ length: (text.length + 3) >> 2 }, (_, index) =>
    Number(text.substring(text.length - 4 * index - 4, text.length - 4 * index)),
  );
}
