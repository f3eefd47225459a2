// How the legacy proof of indexing hashes store calls. Every scalar becomes a factor: 256 bytes of the BLAKE3 of its
// address and its bytes. The state is the product of the factors, so the order of writing does not matter.
//
// An address is a varint of n + 1 for each step from the root to child n. Addresses lie in one buffer, so that a
// child overwrites its elder sibling, and each is known by where it ends.
import { BIG_DECIMAL, BOOLEAN, BYTES, ERROR_EVENT, LIST, NULL, SET_EVENT, STRING, UNSET } from "../event-log";
import { cellEnd, cellKind, cellLength, isNegative, textEnd, textLength, toMagnitude } from "../event-log";
import { begin, blake3, finish, update } from "./blake3";
import { findHash, findPrefix, found } from "./field-caches";
import { copyResidue, FACTOR, fromBytes, multiply, setOne, toBytes } from "./residues";

/** graph-node's names of the events and of the kinds of values, in the order of their numbers. */
const EVENT_NAMES: StaticArray<string> = ["", "RemoveEntity", "SetEntity", "DeterministicError"];
// prettier-ignore
const KIND_NAMES: StaticArray<string> = [
  "String", "Int", "BigDecimal", "Bool", "List", "", "Bytes", "BigInt", "Int8", "Timestamp",
];

const BLOCK_ROOT = memory.data(64);
/** A field is hashed alone, from a root of its own. Lists nest less than 64 deep. */
const FIELD_ROOT = memory.data(512);
const BLOCK_PRODUCT = memory.data(8 * 88, 64);
const FIELD_PRODUCT = memory.data(8 * 88, 64);
/** 256 bytes of hash, and the zeros that `fromBytes` wants after them. */
const WIDE_HASH = memory.data(256 + 16, 16);
const REDUCED = memory.data(3 * 88 + 16, 16);
const SMALL = memory.data(32, 16);

/** The product that factors go into, and the root of their addresses. */
let product: usize = BLOCK_PRODUCT;
let root: usize = BLOCK_ROOT;

/**
 * Hashes the events from `start` to `end`, whose bytes it spoils, puts their state at `state`, and gives its length.
 * `total` is the number of the block's events if these are its last, and otherwise 0.
 */
export function hashLegacyEvents(state: usize, block: u32, total: u32, start: usize, end: usize): usize {
  setOne(BLOCK_PRODUCT);
  const events = child(child(child(child(BLOCK_ROOT, 1), 0), block), 0);
  for (let event = start; event < end;) event = writeEvent(child(events, load<u32>(event)), event);
  writeNumber(events, total, 0);
  return toBytes(state, BLOCK_PRODUCT);
}

function child(address: usize, index: u32): usize {
  let rest = u64(index) + 1;
  for (; rest >= 128; rest >>= 7) store<u8>(address++, u8(rest) | 128);
  store<u8>(address, u8(rest));
  return address + 1;
}

function write(address: usize, bytes: usize, length: usize): void {
  store<u8>(address, 0);
  begin();
  update(root, address + 1 - root);
  update(bytes, length);
  finish(WIDE_HASH);
  fromBytes(FACTOR, WIDE_HASH);
  multiply(product, product);
}

/** An empty value is a default, and defaults write nothing. */
function writeBytes(address: usize, bytes: usize, length: usize): void {
  if (length) write(address, bytes, length);
}

function writeName(address: usize, name: string): void {
  for (let index = 0; index < name.length; index++) store<u8>(SMALL + index, name.charCodeAt(index));
  writeBytes(address, SMALL, name.length);
}

/** `signChild` is the first child of the address that the enclosing value has not taken. */
function writeNumber(address: usize, value: i64, signChild: u32): void {
  if (value < 0) write(child(address, signChild), 0, 0);
  store<i64>(SMALL, value);
  writeBytes(address, SMALL, toMagnitude(SMALL, 8));
}

function writeEvent(address: usize, event: usize): usize {
  const kind = load<u32>(event, 4);
  writeName(child(address, 0), unchecked(EVENT_NAMES[kind]));
  if (kind == ERROR_EVENT) {
    writeNumber(child(address, 1), load<u32>(event, 8), 0);
    return event + 12;
  }
  const id = textEnd(event + 8);
  writeBytes(child(address, 1), event + 12, textLength(event + 8));
  writeBytes(child(address, 2), id + 4, textLength(id));
  return kind == SET_EVENT ? writeEntity(child(address, 3), textEnd(id)) : textEnd(id);
}

function writeEntity(address: usize, entity: usize): usize {
  const namesEnd = textEnd(entity);
  let cell = namesEnd;
  let count = 0;
  for (let name = entity + 4; name < namesEnd; name = textEnd(name), cell = cellEnd(cell)) {
    if (cellKind(cell) == UNSET) continue;
    count++;
    const hash = findHash(name, textEnd(name) - name, cell, cellEnd(cell) - cell);
    if (!found) hashField(hash, name, cell);
    write(child(address, 1), hash, 32);
  }
  writeNumber(child(address, 2), count, 0);
  return cell;
}

function hashField(hash: usize, name: usize, cell: usize): void {
  product = FIELD_PRODUCT;
  root = FIELD_ROOT;
  store<u8>(SMALL, cellKind(cell));
  store<u8>(SMALL, u8(isNegativeNumber(cell)), 1);
  store<u16>(SMALL, 0, 2);
  store<i32>(SMALL, cellKind(cell) == BIG_DECIMAL ? load<i32>(cell, 4) : 0, 4);
  const prefix = findPrefix(name, textEnd(name) - name, SMALL);
  if (found) copyResidue(FIELD_PRODUCT, prefix);
  else {
    setOne(FIELD_PRODUCT);
    writeBytes(child(FIELD_ROOT, 0), name + 4, textLength(name));
    writeForm(child(FIELD_ROOT, 1), cell);
    copyResidue(prefix, FIELD_PRODUCT);
  }
  writeContent(child(FIELD_ROOT, 1), cell);
  blake3(WIDE_HASH, REDUCED, toBytes(REDUCED, FIELD_PRODUCT));
  v128.store(hash, v128.load(WIDE_HASH));
  v128.store(hash, v128.load(WIDE_HASH, 16), 16);
  product = BLOCK_PRODUCT;
  root = BLOCK_ROOT;
}

function isNegativeNumber(cell: usize): bool {
  const kind = cellKind(cell);
  const isNumber = kind != STRING && kind != BYTES && kind != BOOLEAN && kind != LIST && kind != NULL;
  return isNumber && isNegative(cell + 4, cellLength(cell));
}

/** The factors that many values of a field share: the kind, the exponent and the sign. */
function writeForm(address: usize, cell: usize): void {
  const isDecimal = cellKind(cell) == BIG_DECIMAL;
  writeName(child(address, 0), unchecked(KIND_NAMES[cellKind(cell)]));
  if (isDecimal) writeNumber(child(address, 1), -i64(load<i32>(cell, 4)), 0);
  if (isNegativeNumber(cell)) write(child(address, isDecimal ? 2 : 1), 0, 0);
}

function writeContent(address: usize, cell: usize): void {
  const kind = cellKind(cell);
  const start = cell + 4;
  const length = cellLength(cell);
  if (kind == STRING || kind == BYTES || kind == NULL) writeBytes(address, start, length);
  else if (kind == BOOLEAN) {
    if (load<u8>(start)) write(address, 0, 0);
  } else if (kind == BIG_DECIMAL) writeBytes(address, start + 4, toMagnitude(start + 4, length - 4));
  else if (kind == LIST) {
    let count = 0;
    for (let item = start; item < start + length; item = cellEnd(item)) {
      const itemAddress = child(address, ++count);
      writeForm(itemAddress, item);
      writeContent(itemAddress, item);
    }
    writeNumber(address, count, 0);
  } else writeBytes(address, start, toMagnitude(start, length));
}
