// Reads the description of a type's fields that src/objects/encode-layout.ts writes.
import { LAYOUT, LAYOUT_FIELD_BYTES } from "../src/wasm/private-memory";

export function fieldCount(): u32 {
  return load<u32>(LAYOUT);
}

/** The description of the field whose name comes `index`th in the alphabet. */
export function fieldByName(index: u32): usize {
  return LAYOUT + LAYOUT_FIELD_BYTES * (index + 1);
}

/** Where the field's cell comes in a row. */
export function positionOf(field: usize): u32 {
  return load<u16>(field);
}

/** The address of the name's UTF-16. */
export function nameOf(field: usize): usize {
  return LAYOUT + load<u16>(field, 2);
}

export function nameBytesOf(field: usize): u32 {
  return load<u16>(field, 4);
}

export function kindOf(field: usize): u32 {
  return load<u8>(field, 6) & 15;
}

export function itemKindOf(field: usize): u32 {
  return load<u8>(field, 6) >> 4;
}

export function isRequired(field: usize): bool {
  return load<bool>(field, 7);
}
