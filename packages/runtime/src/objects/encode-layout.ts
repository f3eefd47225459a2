// A RowLayout as the built-in functions read it (assembly/layout.ts): the number of fields, a description of each in
// the order of their names, and then the names.
import { CellKind, type RowLayout } from "@sluice/subgraph";
import { LAYOUT_FIELD_BYTES, LAYOUT_NAME_STEP, MAX_FIELDS, MAX_LAYOUT_BYTES } from "../wasm/private-memory.ts";

/** Null for a type that is too large for the built-in functions. */
export function encodeLayout({ fields, byName, kinds }: RowLayout): Uint8Array | null {
  let nameAt = LAYOUT_FIELD_BYTES * (fields.length + 1);
  const length = fields.reduce((sum, { name }) => sum + paddedBytes(name), nameAt);
  if (fields.length > MAX_FIELDS || length > MAX_LAYOUT_BYTES) return null;
  const bytes = Buffer.alloc(length);
  bytes.writeUInt32LE(fields.length);
  for (const [index, position] of byName.entries()) {
    const { name, scalar, nullable } = fields[position]!;
    const at = LAYOUT_FIELD_BYTES * (index + 1);
    bytes.writeUInt16LE(position, at);
    bytes.writeUInt16LE(nameAt, at + 2);
    bytes.writeUInt16LE(bytes.write(name, nameAt, "utf16le"), at + 4);
    bytes.writeUInt8(kinds[position]! | (CellKind[scalar] << 4), at + 6);
    bytes.writeUInt8(Number(!nullable), at + 7);
    nameAt += paddedBytes(name);
  }
  return bytes;
}

function paddedBytes(name: string): number {
  return Math.ceil((2 * name.length) / LAYOUT_NAME_STEP) * LAYOUT_NAME_STEP;
}
