// How the fast proof of indexing hashes a value. packages/subgraph/src/cells/cells.ts gives the format.
import { child, copy, write, writeTag } from "./fast-hash";

const STRING: u8 = 0;
const BIG_DECIMAL: u8 = 2;
const BOOLEAN: u8 = 3;
const LIST: u8 = 4;
const NULL: u8 = 5;
const BYTES: u8 = 6;

const NUMBER = memory.data(8, 8);
const MEMBER = memory.data(32, 8);

/** Hashes a field alone, from the state that its name has left, and adds that to the entity at `level`. */
export function writeField(state: usize, level: usize, named: usize, cell: usize): void {
  copy(MEMBER, named);
  child(level + 1, 1);
  writeValue(MEMBER, level + 2, cell);
  write(state, level, MEMBER, 32);
}

export function writeNumber(state: usize, level: usize, value: f64): void {
  store<i64>(NUMBER, i64(value));
  writeInteger(state, level, NUMBER, 8);
}

/** Gives the end of the cell, whose content it spoils. An empty value is a default, and defaults write nothing. */
function writeValue(state: usize, level: usize, cell: usize): usize {
  const kind = load<u8>(cell) & 15;
  const start = cell + 4;
  const length = load<u32>(cell) >> 4;
  const inner = level + 1;
  if (kind == NULL) return start;
  // graph-node numbers its variants as graph-ts does, but from 1 and without Null.
  writeTag(state, level, kind < NULL ? kind + 1 : kind);
  child(level, 0);
  if (kind == STRING || kind == BYTES) {
    if (length) write(state, inner, start, length);
  } else if (kind == BOOLEAN) {
    if (load<u8>(start)) write(state, inner, 0, 0);
  } else if (kind == BIG_DECIMAL) {
    child(inner, 1);
    writeNumber(state, inner + 1, -f64(load<i32>(start)));
    writeInteger(state, inner, start + 4, length - 4);
  } else if (kind == LIST) {
    let count = 0;
    for (let item = start; item < start + length; item = writeValue(state, inner + 1, item)) child(inner, count++);
    writeNumber(state, inner, count);
  } else writeInteger(state, inner, start, length);
  return start + length;
}

/** A sign, then the magnitude without its high zero bytes. */
function writeInteger(state: usize, level: usize, start: usize, length: usize): void {
  if (load<i8>(start + length - 1) < 0) {
    child(level, 0);
    write(state, level + 1, 0, 0);
    for (let at = start, carry: u32 = 1; at < start + length; at++, carry >>= 8) {
      carry += u32(load<u8>(at)) ^ 0xff;
      store<u8>(at, carry);
    }
  }
  while (length && !load<u8>(start + length - 1)) length--;
  if (length) write(state, level, start, length);
}
