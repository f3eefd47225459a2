// How the fast proof of indexing hashes store calls. A `level` names an address on the stack of state.ts.
import { BIG_DECIMAL, BOOLEAN, BYTES, ERROR_EVENT, LIST, NULL, SET_EVENT, STRING, UNSET } from "../event-log";
import { cellEnd, cellKind, cellLength, isNegative, textEnd, textLength, toMagnitude } from "../event-log";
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

/** Fields have no order, so each is hashed alone, from the root. */
function writeEntity(state: usize, level: usize, entity: usize): usize {
  const namesEnd = textEnd(entity);
  let cell = namesEnd;
  root(level + 1);
  for (let name = entity + 4; name < namesEnd; name = textEnd(name), cell = cellEnd(cell)) {
    if (cellKind(cell) == UNSET) continue;
    reset(FIELD_STATE);
    child(level + 1, 0);
    writeText(FIELD_STATE, level + 2, name);
    child(level + 1, 1);
    writeValue(FIELD_STATE, level + 2, cell);
    write(state, level, FIELD_STATE, 32);
  }
  return cell;
}

/** Gives the end of the text. An empty value is a default, and defaults write nothing. */
function writeText(state: usize, level: usize, text: usize): usize {
  if (textLength(text)) write(state, level, text + 4, textLength(text));
  return textEnd(text);
}

export function writeNumber(state: usize, level: usize, value: f64): void {
  store<i64>(NUMBER, i64(value));
  writeInteger(state, level, NUMBER, 8);
}

function writeValue(state: usize, level: usize, cell: usize): void {
  const kind = cellKind(cell);
  const start = cell + 4;
  const length = cellLength(cell);
  const inner = level + 1;
  if (kind == NULL) return;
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
    for (let item = start; item < start + length; item = cellEnd(item)) {
      child(inner, count++);
      writeValue(state, inner + 1, item);
    }
    writeNumber(state, inner, count);
  } else writeInteger(state, inner, start, length);
}

/** A sign, then the magnitude. */
function writeInteger(state: usize, level: usize, start: usize, length: usize): void {
  if (isNegative(start, length)) {
    child(level, 0);
    write(state, level + 1, 0, 0);
  }
  const significant = toMagnitude(start, length);
  if (significant) write(state, level, start, significant);
}
