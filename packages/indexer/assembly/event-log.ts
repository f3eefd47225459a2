// Reads the events that src/proof/event-log.ts writes, and the cells of packages/subgraph/src/cells/cells.ts.

export const REMOVE_EVENT: u32 = 1;
export const SET_EVENT: u32 = 2;
export const ERROR_EVENT: u32 = 3;

export const STRING: u8 = 0;
export const BIG_DECIMAL: u8 = 2;
export const BOOLEAN: u8 = 3;
export const LIST: u8 = 4;
export const NULL: u8 = 5;
export const BYTES: u8 = 6;
export const UNSET: u8 = 15;

/** A text is its length in 4 bytes, then its UTF-8. */
export function textLength(text: usize): usize {
  return load<u32>(text);
}

export function textEnd(text: usize): usize {
  return text + 4 + textLength(text);
}

export function cellKind(cell: usize): u8 {
  return load<u8>(cell) & 15;
}

export function cellLength(cell: usize): usize {
  return load<u32>(cell) >> 4;
}

export function cellEnd(cell: usize): usize {
  return cell + 4 + cellLength(cell);
}

export function isNegative(start: usize, length: usize): bool {
  return load<i8>(start + length - 1) < 0;
}

/** Turns two's complement into its magnitude, in place. Gives the length without the high zero bytes. */
export function toMagnitude(start: usize, length: usize): usize {
  if (isNegative(start, length)) {
    for (let at = start, carry: u32 = 1; at < start + length; at++, carry >>= 8) {
      carry += u32(load<u8>(at)) ^ 0xff;
      store<u8>(at, carry);
    }
  }
  while (length && !load<u8>(start + length - 1)) length--;
  return length;
}
