import { type BigDecimal, type Field, IndexingError, putHex, type ScalarName, type Value } from "@sluice/subgraph";

const FIRST_CHUNK_BYTES = 1024;
const MAX_CHUNK_BYTES = 1024 * 1024;
/** Postgres counts time from the year 2000. */
const POSTGRES_EPOCH_MICROS = 946_684_800_000_000n;
const MAX_NUMERIC_WEIGHT = 32_767;
const MAX_NUMERIC_SCALE = 16_383;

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

  // The casts hold because a Row was validated against the fields of its type.
  value(field: Field, value: Value): void {
    if (value === null) this.null();
    else if (field.list) this.#list(field.scalar, value as Value[]);
    else this.#scalar(field.scalar, value);
  }

  #scalar(scalar: ScalarName, value: Value): void {
    switch (scalar) {
      case "String":
        return this.#text(value as string);
      case "Bytes":
        return this.#hex(value as string);
      case "Boolean":
        this.#reserve(5);
        this.#chunk[this.#used + 4] = value ? 1 : 0;
        return this.#endSized(1);
      case "Int":
        return this.int4(value as number);
      case "Int8":
        return this.#int8(value as bigint);
      case "Timestamp":
        return this.#int8((value as bigint) - POSTGRES_EPOCH_MICROS);
      case "BigInt":
        return this.#numeric(value as bigint, 0);
      case "BigDecimal":
        return this.#numeric((value as BigDecimal).digits, (value as BigDecimal).exponent);
    }
  }

  #list(scalar: ScalarName, values: Value[]): void {
    this.#word(0);
    const [chunk, lengthAt, start] = [this.#chunk, this.#used - 4, this.bytes];
    this.#word(values.length > 0 ? 1 : 0);
    this.#word(values.includes(null) ? 1 : 0);
    this.#word(ELEMENT_OIDS[scalar]);
    if (values.length > 0) {
      this.#word(values.length);
      this.#word(1);
    }
    for (const value of values) {
      if (value === null) this.null();
      else this.#scalar(scalar, value);
    }
    chunk.writeInt32BE(this.bytes - start, lengthAt);
  }

  #text(text: string): void {
    this.#reserve(4 + text.length * 3);
    this.#endSized(this.#chunk.write(text, this.#used + 4, "utf8"));
  }

  #hex(hex: string): void {
    this.#reserve(4 + hex.length / 2);
    this.#endSized(putHex(this.#chunk, this.#used + 4, hex));
  }

  #int8(value: bigint): void {
    this.#reserve(12);
    this.#view.setBigInt64(this.#used + 4, value);
    this.#endSized(8);
  }

  /** A numeric is a list of base-10,000 digits, with the power of 10,000 of the first. */
  #numeric(digits: bigint, exponent: number): void {
    const padding = exponent & 3;
    const text = (digits < 0n ? -digits : digits).toString() + "000".slice(0, padding);
    const groups = (text.length + 3) >> 2;
    const weight = groups - 1 + (exponent - padding) / 4;
    if (weight > MAX_NUMERIC_WEIGHT || -exponent > MAX_NUMERIC_SCALE) {
      throw new IndexingError("unrecoverable", "A number has more digits than Postgres can store");
    }
    this.#reserve(12 + groups * 2);
    const view = this.#view;
    view.setUint16(this.#used + 4, groups);
    view.setInt16(this.#used + 6, weight);
    view.setUint16(this.#used + 8, digits < 0n ? 0x4000 : 0);
    view.setUint16(this.#used + 10, Math.max(0, -exponent));
    let at = this.#used + 12;
    for (let index = 0, end = text.length - (groups - 1) * 4; index < text.length; end += 4, at += 2) {
      let group = 0;
      for (; index < end; index++) group = group * 10 + text.charCodeAt(index) - 48;
      view.setUint16(at, group);
    }
    this.#endSized(8 + groups * 2);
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
    this.#chunk = Buffer.allocUnsafeSlow(Math.max(Math.ceil(bytes), Math.min(this.#fullBytes * 2, MAX_CHUNK_BYTES)));
    this.#view = new DataView(this.#chunk.buffer);
    this.#used = 0;
  }
}
