// Entities travel between guest memory, the cache, the proof of indexing and COPY as cells, so that no object is
// made for a value. A cell is a little-endian 32-bit header, `length << 4 | kind`, and then `length` bytes:
//
//   String                          UTF-8
//   Bytes                           the bytes
//   Boolean, Int, Int8, Timestamp   1, 4, 8 and 8 bytes of little-endian two's complement
//   BigInt                          the same, at its shortest
//   BigDecimal                      4 bytes of exponent, then the digits as a BigInt
//   List                            cells
//
// Equal values have equal cells. They are never stored, so the format is no promise.

/** Cells one after another, a byte to a character. A string is compact, immutable, and compared in one step. */
export type Cells = string;

/** The numbers are those of graph-ts's `ValueKind`. `Unset` is a field that a write leaves as it is. */
export const CellKind = {
  String: 0,
  Int: 1,
  BigDecimal: 2,
  Boolean: 3,
  List: 4,
  Null: 5,
  Bytes: 6,
  BigInt: 7,
  Int8: 8,
  Timestamp: 9,
  Unset: 15,
} as const;
export type CellKind = (typeof CellKind)[keyof typeof CellKind];

export const CELL_HEADER = 4;
export const EXPONENT_BYTES = 4;

export function int32At(cells: Cells, at: number): number {
  const low = cells.charCodeAt(at) | (cells.charCodeAt(at + 1) << 8);
  return low | (cells.charCodeAt(at + 2) << 16) | (cells.charCodeAt(at + 3) << 24);
}

export function kindAt(cells: Cells, at: number): CellKind {
  // Only CellWriter makes headers.
  return (cells.charCodeAt(at) & 15) as CellKind;
}

/** Where the cell at `at` ends, and the next begins. */
export function cellEnd(cells: Cells, at: number): number {
  return at + CELL_HEADER + (int32At(cells, at) >>> 4);
}

/** Where each cell between `start` and `end` begins. */
export function cellStarts(cells: Cells, start = 0, end = cells.length): number[] {
  const starts: number[] = [];
  for (let at = start; at < end; at = cellEnd(cells, at)) starts.push(at);
  return starts;
}

/** Up to this length a loop beats a call into Buffer. */
const SHORT_BYTES = 48;

export function copyCellBytes(cells: Cells, start: number, end: number, target: Buffer, offset: number): void {
  if (end - start > SHORT_BYTES) target.write(cells.slice(start, end), offset, "latin1");
  else while (start < end) target[offset++] = cells.charCodeAt(start++);
}

export function cellBytes(cells: Cells, start: number, end: number): Buffer {
  return Buffer.from(cells.slice(start, end), "latin1");
}

export function integerAt(cells: Cells, start: number, end: number): bigint {
  return BigInt.asIntN(8 * (end - start), BigInt(`0x${cellBytes(cells, start, end).reverse().toString("hex")}`));
}
