import { IndexingError, LIMB_BYTES } from "@sluice/subgraph";

/** A numeric is a list of base-10,000 digits, with the power of 10,000 of the first. */
const BASE = 10_000;
const HEADER_BYTES = 8;
const NEGATIVE = 0x4000;
const MAX_WEIGHT = 32_767;
const MAX_SCALE = 16_383;
const SHIFTS = [1, 10, 100, 1000];

/** Two digits. A double holds the sum of a thousand products of such a pair and a 16-bit word exactly. */
const PAIR = BASE * BASE;
const WORDS = LIMB_BYTES / 2;
/** For each shift and then each word of an integer, what a 1 there stands for, as pairs from the lowest. */
const WEIGHTS = SHIFTS.flatMap((shift) =>
  Array.from({ length: WORDS }, (_, word) => pairsOf(BigInt(shift) << BigInt(16 * word))),
);

const columns = new Float64Array(WORDS);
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
  const count = long ? long.length : fillShortDigits(cells, start, end, negative, padding);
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

/**
 * The digits of the magnitude times 10^`padding`, lowest first. Each word adds its multiple of a known weight to the
 * columns, and one pass then carries. No product waits for another, as each would in a conversion digit by digit.
 */
function fillShortDigits(cells: DataView, start: number, end: number, negative: boolean, padding: number): number {
  // The magnitude of a negative number is its complement plus one.
  const flip = negative ? 0xffff : 0;
  let width = 1;
  columns[0] = negative ? SHIFTS[padding]! : 0;
  for (let at = start, place = padding * WORDS; at < end; at += 2, place++) {
    const word = (at + 1 < end ? cells.getUint16(at, true) : cells.getInt8(at) & 0xffff) ^ flip;
    const weight = WEIGHTS[place]!;
    if (weight.length > width) columns[width++] = 0;
    for (let index = 0; index < width; index++) columns[index]! += word * weight[index]!;
  }
  let count = 0;
  for (let index = 0, carry = 0; index < width || carry > 0; index++) {
    const sum = index < width ? columns[index]! + carry : carry;
    carry = Math.floor(sum / PAIR);
    const pair = (sum - carry * PAIR) | 0;
    shortDigits[count++] = pair % BASE;
    shortDigits[count++] = (pair / BASE) | 0;
  }
  while (count > 0 && shortDigits[count - 1] === 0) count--;
  return count;
}

function pairsOf(value: bigint): Float64Array {
  const pairs: number[] = [];
  for (; value > 0n; value /= BigInt(PAIR)) pairs.push(Number(value % BigInt(PAIR)));
  return Float64Array.from(pairs);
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
