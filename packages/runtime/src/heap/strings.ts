import { fail } from "../errors.ts";
import type { Heap } from "./heap.ts";

/** Up to this length a loop beats a call into Buffer. */
const SHORT_UNITS = 32;

/** Field and type names recur in every handler. Giving the same string each time saves decoding and hashing it. */
const recent = new Array<string>(2048).fill("");

/** As in graph-node, U+0000 is dropped and a lone surrogate is an error. */
export function readString(heap: Heap, pointer: number): string {
  const start = heap.stringContent(pointer);
  const units = heap.length >> 1;
  if (units > SHORT_UNITS) return decodeString(heap, start, units);

  const { view } = heap;
  let hash = units;
  for (let index = 0; index < units; index++) hash = (hash * 31 + view.getUint16(start + index * 2, true)) | 0;
  const slot = hash & (recent.length - 1);
  const known = recent[slot] ?? "";
  let same = known.length === units;
  for (let index = 0; same && index < units; index++) {
    same = known.charCodeAt(index) === view.getUint16(start + index * 2, true);
  }
  if (same) return known;
  recent[slot] = decodeString(heap, start, units);
  return recent[slot];
}

export function decodeString(heap: Heap, start: number, units: number): string {
  const text = heap.bytes.toString("utf16le", start, start + units * 2);
  if (!text.isWellFormed()) fail("invalid utf-16: lone surrogate found");
  return text.includes("\0") ? text.replace(/\0+/g, "") : text;
}

export function writeString(heap: Heap, text: string): number {
  const pointer = heap.newString(text.length);
  const { view, content } = heap;
  if (text.length > SHORT_UNITS) heap.bytes.write(text, content, "utf16le");
  else
    for (let index = 0; index < text.length; index++) view.setUint16(content + index * 2, text.charCodeAt(index), true);
  return pointer;
}

export function readStrings(heap: Heap, pointer: number): string[] {
  return heap.readArray(pointer, (item) => readString(heap, item));
}
