import { CELL_HEADER, CellKind, EXPONENT_BYTES, type Field, type PackedRow } from "@sluice/subgraph";
import type { ScalarName } from "@sluice/subgraph";
import { numericBytes, putNumeric } from "./numeric.ts";

const FIRST_CHUNK_BYTES = 1024;
const MAX_CHUNK_BYTES = 1024 * 1024;
/** Postgres counts time from the year 2000. */
const POSTGRES_EPOCH_MICROS = 946_684_800_000_000n;

const ELEMENT_OIDS: Record<ScalarName, number> = {
  String: 25,
  Bytes: 17,
  Boolean: 16,
  Int: 23,
  Int8: 20,
  BigInt: 1700,
  BigDecimal: 1700,
  Timestamp: 1184,
};

const WORD_BYTES = 4;
/** Up to this length, copying words beats a call into the engine. */
const SHORT_BYTES = 256;

/** A row's cells are read from a buffer, since a word of a buffer comes faster than a character of a string. */
interface RowBuffer {
  bytes: Buffer;
  view: DataView;
}

const usualRow = rowBuffer(64 * 1024);

/** Rows in the binary format of COPY, without its header and trailer. */
export class BinaryRows {
  readonly #full: Buffer[] = [];
  #fullBytes = 0;
  #chunk = Buffer.allocUnsafeSlow(FIRST_CHUNK_BYTES);
  #view = new DataView(this.#chunk.buffer);
  #used = 0;

  get bytes(): number {
    return this.#fullBytes + this.#used;
  }

  /** Each has an ArrayBuffer of its own, and starts at its first byte. */
  chunks(): Buffer[] {
    return [...this.#full, this.#chunk.subarray(0, this.#used)];
  }

  startRow(columns: number): void {
    this.#reserve(2);
    this.#view.setInt16(this.#used, columns);
    this.#used += 2;
  }

  int4(value: number): void {
    this.#reserve(8);
    this.#view.setInt32(this.#used + 4, value);
    this.#endSized(4);
  }

  null(): void {
    this.#word(-1);
  }

  fields(fields: Field[], row: PackedRow): void {
    const source = row.length + WORD_BYTES <= usualRow.bytes.length ? usualRow : rowBuffer(row.length + WORD_BYTES);
    source.bytes.write(row, 0, "latin1");
    for (let position = 0, at = 0; at < row.length; position++) at = this.#cell(fields[position]!.scalar, source, at);
  }

  /** Gives the end of the cell. */
  #cell(scalar: ScalarName, source: RowBuffer, at: number): number {
    const cells = source.view;
    const header = cells.getUint32(at, true);
    const start = at + CELL_HEADER;
    const end = start + (header >>> 4);
    switch (header & 15) {
      case CellKind.String:
      case CellKind.Bytes:
      case CellKind.Boolean:
        this.#copy(source, start, end);
        break;
      case CellKind.Int:
        this.int4(cells.getInt32(start, true));
        break;
      case CellKind.Int8:
      case CellKind.Timestamp:
        this.#int8(cells.getBigInt64(start, true) - (scalar === "Timestamp" ? POSTGRES_EPOCH_MICROS : 0n));
        break;
      case CellKind.BigInt:
        this.#numeric(cells, start, end, 0);
        break;
      case CellKind.BigDecimal:
        this.#numeric(cells, start + EXPONENT_BYTES, end, cells.getInt32(start, true));
        break;
      case CellKind.List:
        this.#list(scalar, source, start, end);
        break;
      default:
        this.null();
    }
    return end;
  }

  #copy(source: RowBuffer, start: number, end: number): void {
    // The last word may run over, on both sides.
    this.#reserve(4 + end - start + WORD_BYTES);
    const offset = this.#used + 4 - start;
    const view = this.#view;
    if (end - start > SHORT_BYTES) source.bytes.copy(this.#chunk, start + offset, start, end);
    else
      for (let at = start; at < end; at += WORD_BYTES) view.setInt32(at + offset, source.view.getInt32(at, true), true);
    this.#endSized(end - start);
  }

  #list(scalar: ScalarName, source: RowBuffer, first: number, end: number): void {
    const headers: number[] = [];
    for (let at = first; at < end; at += CELL_HEADER + (headers.at(-1)! >>> 4)) {
      headers.push(source.view.getUint32(at, true));
    }
    this.#word(0);
    const [chunk, lengthAt, start] = [this.#chunk, this.#used - 4, this.bytes];
    this.#word(headers.length > 0 ? 1 : 0);
    this.#word(headers.includes(CellKind.Null) ? 1 : 0);
    this.#word(ELEMENT_OIDS[scalar]);
    if (headers.length > 0) {
      this.#word(headers.length);
      this.#word(1);
    }
    for (let at = first; at < end;) at = this.#cell(scalar, source, at);
    chunk.writeInt32BE(this.bytes - start, lengthAt);
  }

  #int8(value: bigint): void {
    this.#reserve(12);
    this.#view.setBigInt64(this.#used + 4, value);
    this.#endSized(8);
  }

  #numeric(cells: DataView, start: number, end: number, exponent: number): void {
    this.#reserve(4 + numericBytes(end - start));
    this.#endSized(putNumeric(this.#view, this.#used + 4, cells, start, end, exponent));
  }

  #endSized(length: number): void {
    this.#view.setInt32(this.#used, length);
    this.#used += 4 + length;
  }

  #word(value: number): void {
    this.#reserve(4);
    this.#view.setInt32(this.#used, value);
    this.#used += 4;
  }

  #reserve(bytes: number): void {
    if (this.#used + bytes <= this.#chunk.length) return;
    this.#full.push(this.#chunk.subarray(0, this.#used));
    this.#fullBytes += this.#used;
    this.#chunk = Buffer.allocUnsafeSlow(Math.max(bytes, Math.min(this.#fullBytes * 2, MAX_CHUNK_BYTES)));
    this.#view = new DataView(this.#chunk.buffer);
    this.#used = 0;
  }
}

function rowBuffer(length: number): RowBuffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  return { bytes, view: new DataView(bytes.buffer) };
}
