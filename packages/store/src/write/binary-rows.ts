import { CELL_HEADER, CellKind, EXPONENT_BYTES, type Cells, type Field, type PackedRow } from "@sluice/subgraph";
import { cellEnd, cellStarts, copyCellBytes, int32At, kindAt, type ScalarName } from "@sluice/subgraph";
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
    for (let position = 0, at = 0; at < row.length; position++) at = this.#cell(fields[position]!.scalar, row, at);
  }

  /** Gives the end of the cell. */
  #cell(scalar: ScalarName, cells: Cells, at: number): number {
    const start = at + CELL_HEADER;
    const end = cellEnd(cells, at);
    switch (kindAt(cells, at)) {
      case CellKind.String:
      case CellKind.Bytes:
      case CellKind.Boolean:
        this.#reserve(4 + end - start);
        copyCellBytes(cells, start, end, this.#chunk, this.#used + 4);
        this.#endSized(end - start);
        break;
      case CellKind.Int:
        this.int4(int32At(cells, start));
        break;
      case CellKind.Int8:
      case CellKind.Timestamp:
        this.#int8(cells, start, scalar === "Timestamp");
        break;
      case CellKind.BigInt:
        this.#numeric(cells, start, end, 0);
        break;
      case CellKind.BigDecimal:
        this.#numeric(cells, start + EXPONENT_BYTES, end, int32At(cells, start));
        break;
      case CellKind.List:
        this.#list(scalar, cells, cellStarts(cells, start, end));
        break;
      default:
        this.null();
    }
    return end;
  }

  #list(scalar: ScalarName, cells: Cells, items: number[]): void {
    this.#word(0);
    const [chunk, lengthAt, start] = [this.#chunk, this.#used - 4, this.bytes];
    this.#word(items.length > 0 ? 1 : 0);
    this.#word(items.some((at) => kindAt(cells, at) === CellKind.Null) ? 1 : 0);
    this.#word(ELEMENT_OIDS[scalar]);
    if (items.length > 0) {
      this.#word(items.length);
      this.#word(1);
    }
    for (const at of items) this.#cell(scalar, cells, at);
    chunk.writeInt32BE(this.bytes - start, lengthAt);
  }

  #int8(cells: Cells, start: number, isTime: boolean): void {
    this.#reserve(12);
    const view = this.#view;
    const at = this.#used + 4;
    view.setInt32(at, int32At(cells, start + 4));
    view.setInt32(at + 4, int32At(cells, start));
    if (isTime) view.setBigInt64(at, view.getBigInt64(at) - POSTGRES_EPOCH_MICROS);
    this.#endSized(8);
  }

  #numeric(cells: Cells, start: number, end: number, exponent: number): void {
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
