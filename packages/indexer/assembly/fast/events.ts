// How the fast proof of indexing hashes store calls. A `level` names an address on the stack of state.ts.
import { BIG_DECIMAL, BOOLEAN, BYTES, ERROR_EVENT, LIST, NULL, SET_EVENT, STRING, UNSET } from "../event-log";
import { cellEnd, cellKind, cellLength, isNegative, textEnd, textLength, toMagnitude } from "../event-log";
import { findFieldStart, found } from "./field-starts";
import { child, reset, root, write, writeTag } from "./state";

/** The level of a block's event list. */
const EVENTS: usize = 4;
const NUMBER = memory.data(8, 8);
const FIELD_STATE = memory.data(32, 8);

/**
 * Hashes the events from `start` to `end`, whose bytes it spoils, and puts their state at `state`. `total` is the
 * number of the block's events if these are its last, and otherwise 0.
 */
export function hashFastEvents(state: usize, block: u32, total: u32, start: usize, end: usize): usize {
  reset(state);
  root(0);
  child(0, 1);
  child(1, 0);
  child(2, block);
  child(3, 0);
  for (let event = start; event < end;) event = writeEvent(state, event);
  writeNumber(state, EVENTS, total);
  return 32;
}

function writeEvent(state: usize, event: usize): usize {
  const level = EVENTS + 1;
  const kind = load<u32>(event, 4);
  child(EVENTS, load<u32>(event));
  writeTag(state, level, u8(kind));
  child(level, 0);
  if (kind == ERROR_EVENT) {
    writeNumber(state, level + 1, load<u32>(event, 8));
    return event + 12;
  }
  const id = writeText(state, level + 1, event + 8);
  child(level, 1);
  const entity = writeText(state, level + 1, id);
  if (kind != SET_EVENT) return entity;
  child(level, 2);
  return writeEntity(state, level + 1, entity);
}

/** Fields have no order, so each is hashed alone, from the root. Their values therefore all have one address. */
function writeEntity(state: usize, level: usize, entity: usize): usize {
  const namesEnd = textEnd(entity);
  let cell = namesEnd;
  root(level + 1);
  child(level + 1, 1);
  child(level + 2, 0);
  for (let name = entity + 4; name < namesEnd; name = textEnd(name), cell = cellEnd(cell)) {
    if (cellKind(cell) == UNSET) continue;
    const start = findFieldStart(name + 4, textLength(name), formOf(cell));
    if (!found) startField(start, level + 1, name, cell);
    v128.store(FIELD_STATE, v128.load(start));
    v128.store(FIELD_STATE, v128.load(start, 16), 16);
    writeContent(FIELD_STATE, level + 3, cell);
    write(state, level, FIELD_STATE, 32);
  }
  return cell;
}

function startField(state: usize, level: usize, name: usize, cell: usize): void {
  reset(state);
  child(level, 0);
  writeText(state, level + 1, name);
  child(level, 1);
  writeForm(state, level + 1, cell);
}

/** Gives the end of the text. An empty value is a default, and defaults write nothing. */
function writeText(state: usize, level: usize, text: usize): usize {
  if (textLength(text)) write(state, level, text + 4, textLength(text));
  return textEnd(text);
}

export function writeNumber(state: usize, level: usize, value: f64): void {
  store<i64>(NUMBER, i64(value));
  if (value < 0) writeSign(state, level);
  writeMagnitude(state, level, NUMBER, 8);
}

/** All that `writeForm` reads of a cell: its kind, a number's sign, and a decimal's exponent. */
function formOf(cell: usize): u64 {
  const exponent = cellKind(cell) == BIG_DECIMAL ? u64(load<u32>(cell, 4)) : 0;
  return (exponent << 8) | (u64(isNegativeNumber(cell)) << 4) | cellKind(cell);
}

function isNegativeNumber(cell: usize): bool {
  const notNumbers = (1 << STRING) | (1 << BYTES) | (1 << BOOLEAN) | (1 << LIST) | (1 << NULL);
  return !((i32(notNumbers) >> cellKind(cell)) & 1) && isNegative(cell + 4, cellLength(cell));
}

/** A value is its form, and then its content on the next level. */
function writeForm(state: usize, level: usize, cell: usize): void {
  const kind = cellKind(cell);
  if (kind == NULL) return;
  // graph-node numbers its variants as graph-ts does, but from 1 and without Null.
  writeTag(state, level, kind < NULL ? kind + 1 : kind);
  child(level, 0);
  if (isNegativeNumber(cell)) writeSign(state, level + 1);
  if (kind != BIG_DECIMAL) return;
  child(level + 1, 1);
  writeNumber(state, level + 2, -f64(load<i32>(cell, 4)));
}

function writeContent(state: usize, level: usize, cell: usize): void {
  const kind = cellKind(cell);
  const start = cell + 4;
  const length = cellLength(cell);
  if (kind == BIG_DECIMAL) writeMagnitude(state, level, start + 4, length - 4);
  else if (kind == STRING || kind == BYTES) {
    if (length) write(state, level, start, length);
  } else if (kind == BOOLEAN) {
    if (load<u8>(start)) write(state, level, 0, 0);
  } else if (kind == LIST) {
    let count = 0;
    for (let item = start; item < start + length; item = cellEnd(item)) {
      child(level, count++);
      writeForm(state, level + 1, item);
      writeContent(state, level + 2, item);
    }
    writeNumber(state, level, count);
  } else if (kind != NULL) writeMagnitude(state, level, start, length);
}

function writeSign(state: usize, level: usize): void {
  child(level, 0);
  write(state, level + 1, 0, 0);
}

function writeMagnitude(state: usize, level: usize, start: usize, length: usize): void {
  const significant = toMagnitude(start, length);
  if (significant) write(state, level, start, significant);
}
