import { putHex, takeHex, type Hex } from "@sluice/subgraph";
import { fail } from "../errors.ts";
import type { Heap } from "./heap.ts";

/** A view of the guest's memory: use it before anything is allocated. */
export function viewBytes(heap: Heap, pointer: number): Buffer {
  const start = heap.bytesContent(pointer);
  return heap.bytes.subarray(start, start + heap.length);
}

export function readHex(heap: Heap, pointer: number, exactLength?: number): Hex {
  const start = heap.bytesContent(pointer);
  if (exactLength !== undefined && heap.length !== exactLength) {
    fail(`expected array of length ${exactLength}, found length ${heap.length}`);
  }
  return takeHex(heap.bytes, start, heap.length);
}

export function writeBytes(heap: Heap, bytes: Uint8Array): number {
  const pointer = heap.newBytes(bytes.length);
  heap.bytes.set(bytes, heap.content);
  return pointer;
}

export function writeHex(heap: Heap, hex: string): number {
  const pointer = heap.newBytes((hex.length - 2) >> 1);
  putHex(heap.bytes, heap.content, hex);
  return pointer;
}

export function hexDigit(hex: string, index: number): number {
  const code = hex.charCodeAt(index);
  return (code & 15) + 9 * (code >> 6);
}

/** A guest's bytes as a guest's `0x` string, with no string made on the host. */
export function bytesToHexString(heap: Heap, pointer: number): number {
  const start = heap.bytesContent(pointer);
  const { length } = heap;
  const string = heap.newString(2 + length * 2);
  const { view, content } = heap;
  view.setUint32(content, 0x00780030, true);
  for (let index = 0; index < length; index++) {
    view.setUint32(content + 4 + index * 4, DIGIT_PAIRS[view.getUint8(start + index)] ?? 0, true);
  }
  return string;
}

/** Each byte's two digits as UTF-16. */
const DIGIT_PAIRS = Uint32Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, "0"), "utf16le").readUInt32LE(),
);
