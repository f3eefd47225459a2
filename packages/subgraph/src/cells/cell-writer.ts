import { putHex } from "../abi/bytes.ts";
import { IndexingError } from "../errors.ts";
import { putInteger, signedLength } from "../values/twos-complement.ts";
import type { BigDecimal, Hex } from "../values/value.ts";
import { CELL_HEADER, CellKind, copyCellBytes, EXPONENT_BYTES, type Cells } from "./cells.ts";

const WORD_BYTES = 4;
const USUAL_BYTES = 64 * 1024;
/** Just under the longest string that V8 makes. */
const MAX_MIB = 500;

/** Builds cells in a buffer that it keeps. Read `bytes` afresh after each call, which may replace it. */
export class CellWriter {
  bytes = Buffer.allocUnsafeSlow(USUAL_BYTES);
  length = 0;
  #view = new DataView(this.bytes.buffer);

  /** Comes first in each use, since a failure may have left the last one unfinished. */
  reset(): void {
    this.length = 0;
    if (this.bytes.length > USUAL_BYTES) this.#replace(Buffer.allocUnsafeSlow(USUAL_BYTES));
  }

  take(): Cells {
    const cells = this.bytes.toString("latin1", 0, this.length);
    this.reset();
    return cells;
  }

  /** Adds a cell, and gives the place at which the caller writes its `length` bytes. */
  cell(kind: CellKind, length: number): number {
    const at = this.#extend(CELL_HEADER + length);
    this.#view.setUint32(at, (length << 4) | kind, true);
    return at + CELL_HEADER;
  }

  /** Makes a list of the cells that `writeItems` adds. */
  list(writeItems: () => void): void {
    const start = this.cell(CellKind.List, 0);
    writeItems();
    this.#view.setUint32(start - CELL_HEADER, ((this.length - start) << 4) | CellKind.List, true);
  }

  /** Adds whole cells. */
  copy(cells: Cells, start: number, end: number): void {
    const at = this.#extend(end - start);
    copyCellBytes(cells, start, end, this.bytes, at);
  }

  /** Gives the cells that begin at `starts`, in that order, with an Unset cell for each negative start. */
  gather(cells: Cells, starts: number[]): Cells {
    // Whole words are copied faster from the buffer than single characters from the string.
    this.copy(cells, 0, cells.length);
    const first = this.#extend(WORD_BYTES) + WORD_BYTES;
    for (const start of starts) {
      const header = start < 0 ? CellKind.Unset : this.#view.getUint32(start, true);
      const length = CELL_HEADER + (header >>> 4);
      const at = this.#extend(length + WORD_BYTES);
      const view = this.#view;
      view.setUint32(at, header, true);
      for (let word = CELL_HEADER; word < length; word += WORD_BYTES) {
        view.setInt32(at + word, view.getInt32(start + word, true), true);
      }
      this.length -= WORD_BYTES;
    }
    const gathered = this.bytes.toString("latin1", first, this.length);
    this.reset();
    return gathered;
  }

  text(text: string): void {
    const at = this.cell(CellKind.String, Buffer.byteLength(text));
    this.bytes.write(text, at);
  }

  hex(hex: Hex): void {
    const at = this.cell(CellKind.Bytes, (hex.length - 2) >> 1);
    putHex(this.bytes, at, hex);
  }

  boolean(value: boolean): void {
    const at = this.cell(CellKind.Boolean, 1);
    this.bytes[at] = Number(value);
  }

  int32(value: number): void {
    const at = this.cell(CellKind.Int, 4);
    this.#view.setInt32(at, value, true);
  }

  int64(kind: CellKind, value: bigint): void {
    const at = this.cell(kind, 8);
    this.#view.setBigInt64(at, value, true);
  }

  bigInt(value: bigint): void {
    const length = signedLength(value);
    const at = this.cell(CellKind.BigInt, length);
    putInteger(this.bytes, this.#view, at, length, value);
  }

  decimal({ digits, exponent }: BigDecimal): void {
    const length = signedLength(digits);
    const at = this.cell(CellKind.BigDecimal, EXPONENT_BYTES + length);
    this.#view.setInt32(at, exponent, true);
    putInteger(this.bytes, this.#view, at + EXPONENT_BYTES, length, digits);
  }

  #extend(bytes: number): number {
    const at = this.length;
    this.length += bytes;
    if (this.length > this.bytes.length) {
      if (this.length > MAX_MIB * 2 ** 20) throw new IndexingError("unrecoverable", `An entity is over ${MAX_MIB} MiB`);
      const larger = Buffer.allocUnsafeSlow(Math.min(Math.max(this.length, 2 * at), MAX_MIB * 2 ** 20));
      this.bytes.copy(larger, 0, 0, at);
      this.#replace(larger);
    }
    return at;
  }

  #replace(bytes: Buffer<ArrayBuffer>): void {
    this.bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}
