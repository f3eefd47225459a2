// Turns a guest's value into a cell. `readCell` of src/objects/store-values.ts is the definition.
import { GUEST_BASE, MAX_CELLS_BYTES, ROW_CELLS } from "../src/wasm/private-memory";
import { BIG_DECIMAL, BIG_INT, BOOLEAN, BYTES, INT, INT8, LIST, MAX_LIST_DEPTH } from "./cells";
import { NULL, STRING, TIMESTAMP } from "./cells";
import { readDecimal } from "./decimals";
import { arrayContent, bytesContent, contentLength, copyBytes, field } from "./heap";
import { narrowToAscii, open, stringContent } from "./heap";
import { encode, MAX_INTEGER_BYTES, shortestLength } from "./integers";
import { exponentOf, limbsOf, X } from "./magnitude";
import { encodeUtf8, MAX_BYTES_PER_UNIT } from "./utf8";

export const CELLS_END: usize = ROW_CELLS + MAX_CELLS_BYTES;
/** Well within the years that graph-node's dates span. */
const MAX_TIMESTAMP: i64 = 8000000000000000000;

/** Gives the end of the cell that it wrote, or 0. A cell of bounded size may run a little past CELLS_END. */
export function readValue(cell: usize, pointer: u32, depth: i32): usize {
  if (cell > CELLS_END || !open(pointer, 4)) return 0;
  const kind = field(pointer, 0);
  const end = readPayload(cell + 4, kind, pointer, depth);
  if (end) store<u32>(cell, ((end - cell - 4) << 4) | kind);
  return end;
}

function readPayload(to: usize, kind: u32, pointer: u32, depth: i32): usize {
  const payload = field(pointer, 2);
  switch (kind) {
    case STRING: {
      const start = stringContent(payload);
      const units = contentLength >> 1;
      if (!start || to + units > CELLS_END) return 0;
      if (narrowToAscii(to, start, units)) return to + units;
      return to + MAX_BYTES_PER_UNIT * units <= CELLS_END ? encodeUtf8(to, start, units) : 0;
    }
    case BYTES: {
      const start = bytesContent(payload);
      return start && to + contentLength <= CELLS_END ? append(to, start, contentLength) : 0;
    }
    case BIG_INT: {
      const start = bytesContent(payload);
      if (!start || contentLength > MAX_INTEGER_BYTES) return 0;
      store<u8>(to, 0);
      return contentLength ? append(to, start, shortestLength(start, contentLength)) : to + 1;
    }
    case BIG_DECIMAL:
      if (!readDecimal(X, payload)) return 0;
      store<i32>(to, exponentOf(X));
      return appendLimbs(to + 4, inline.always(encode(X)));
    case INT:
      store<u32>(to, payload);
      return to + 4;
    case BOOLEAN:
      store<u8>(to, u8((payload | field(pointer, 3)) != 0));
      return to + 1;
    case INT8:
    case TIMESTAMP: {
      const value = load<i64>(pointer, GUEST_BASE + 8);
      store<i64>(to, value);
      return kind == INT8 || (value > -MAX_TIMESTAMP && value < MAX_TIMESTAMP) ? to + 8 : 0;
    }
    case LIST:
      return depth < MAX_LIST_DEPTH ? readItems(to, payload, depth + 1) : 0;
    case NULL:
      return to;
    default:
      return 0;
  }
}

function readItems(to: usize, array: u32, depth: i32): usize {
  const items = arrayContent(array);
  if (!items) return 0;
  for (let item = items, end = items + contentLength; to && item < end; item += 4) {
    to = readValue(to, load<u32>(item), depth);
  }
  return to;
}

/** A normalised decimal has at most 16 bytes, which are copied whatever its length. */
function appendLimbs(to: usize, length: u32): usize {
  store<u64>(to, load<u64>(limbsOf(X)));
  store<u64>(to, load<u64>(limbsOf(X), 8), 8);
  return to + length;
}

function append(to: usize, from: usize, length: u32): usize {
  copyBytes(to, from, length);
  return to + length;
}
