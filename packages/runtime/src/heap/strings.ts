import { fail } from "../errors.ts";
import type { Heap } from "./heap.ts";
import { RecentValues } from "./recent-values.ts";

/** Up to this length a loop beats a call into Buffer. */
const SHORT_UNITS = 32;

/** Type names recur in every handler, and an id that was loaded is soon saved. */
const recent = new RecentValues<string>(512, 256);

/** As in graph-node, U+0000 is dropped and a lone surrogate is an error. */
export function readString(heap: Heap, pointer: number): string {
  const start = heap.stringContent(pointer);
  return recent.find(heap.view, start, heap.length) ?? recent.remember(decodeString(heap, start, heap.length >> 1));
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
