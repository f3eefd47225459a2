// The kinds of packages/subgraph/src/cells/cells.ts, which gives the format of a cell.

export const STRING: u32 = 0;
export const INT: u32 = 1;
export const BIG_DECIMAL: u32 = 2;
export const BOOLEAN: u32 = 3;
export const LIST: u32 = 4;
export const NULL: u32 = 5;
export const BYTES: u32 = 6;
export const BIG_INT: u32 = 7;
export const INT8: u32 = 8;
export const TIMESTAMP: u32 = 9;
export const UNSET: u32 = 15;

/** Lists within lists are left to the host. */
export const MAX_LIST_DEPTH = 1;

export function cellKind(cell: usize): u32 {
  return load<u32>(cell) & 15;
}

export function cellLength(cell: usize): u32 {
  return load<u32>(cell) >> 4;
}

export function cellEnd(cell: usize): usize {
  return cell + 4 + cellLength(cell);
}
