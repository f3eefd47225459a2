import { keccak_256 } from "@noble/hashes/sha3.js";
import type { Hex } from "../values/value.ts";

export function toHex(bytes: Uint8Array): Hex {
  return `0x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("hex")}`;
}

export function fromHex(hex: Hex): Buffer {
  return Buffer.from(hex.slice(2), "hex");
}

// Ids and addresses cross between hex and bytes some thirty times an event. For such short values, Buffer's own hex
// codec costs several times as much as going through Latin-1 and a table.
const SHORT_BYTES = 128;
const text = Buffer.alloc(8 + 2 * SHORT_BYTES);
const digitPairs = new Uint16Array(text.buffer, text.byteOffset, 1 + SHORT_BYTES);
const PAIR_OF_BYTE = new Uint16Array(256);
const BYTE_OF_PAIR = new Uint8Array(65_536);
// Later entries overwrite earlier ones, so lower case comes last: bytes are written in lower case.
const DIGITS = "ABCDEF0123456789abcdef";
for (const high of DIGITS) {
  for (const low of DIGITS) {
    const byte = parseInt(high + low, 16);
    text.write(high + low, 0, "latin1");
    BYTE_OF_PAIR[digitPairs[0]!] = byte;
    PAIR_OF_BYTE[byte] = digitPairs[0]!;
  }
}

const NOT_A_DIGIT = new Uint8Array(65_536).fill(1);
for (const digit of "0123456789abcdef") NOT_A_DIGIT[digit.charCodeAt(0)] = 0;
/** From this length on, a copy that is checked four characters at a time is faster than a loop over the string. */
const WORTH_COPYING = 32;
const textWords = new Int32Array(text.buffer, text.byteOffset, text.length >> 2);

/** Whether the text is `0x` and lower-case hex digits. A regular expression takes several times as long over a hash. */
export function isHex(candidate: string): candidate is Hex {
  const { length } = candidate;
  if (candidate.charCodeAt(0) !== 0x30 || candidate.charCodeAt(1) !== 0x78) return false;
  if (length >= WORTH_COPYING && length <= 2 * SHORT_BYTES) return hasOnlyDigits(candidate);
  let nonDigits = 0;
  for (let i = 2; i < length; i++) nonDigits |= NOT_A_DIGIT[candidate.charCodeAt(i)]!;
  return nonDigits === 0;
}

/** Checks what follows the first two characters. In UTF-8, any other character gives a byte that is no digit. */
function hasOnlyDigits(candidate: string): boolean {
  const { length } = candidate;
  text.write(candidate);
  text[1] = 0x30;
  for (let i = length; i & 3; i++) text[i] = 0x30;
  let valid = -1;
  for (let i = 0; 4 * i < length; i++) {
    // Each sum sets a byte's top bit if the byte has reached a bound: "0", past "9", "a", past "f".
    const word = textWords[i]!;
    const isDigit = (word + 0x50505050) & ~(word + 0x46464646);
    const isLetter = (word + 0x1f1f1f1f) & ~(word + 0x19191919);
    valid &= (isDigit | isLetter) & ~word;
  }
  return (~valid & 0x80808080) === 0;
}

/** Writes the bytes of `0x` and hex digits of either case at `offset`, which must have room, and gives their number. */
export function putHex(target: Buffer, offset: number, hex: string): number {
  const length = (hex.length - 2) >> 1;
  if (length > SHORT_BYTES) return target.write(hex.slice(2), offset, "hex");
  text.write(hex, 0, "latin1");
  for (let i = 0; i < length; i++) target[offset + i] = BYTE_OF_PAIR[digitPairs[i + 1]!]!;
  return length;
}

/** Gives `0x` and the bytes in hex as one flat string, which V8 hashes and compares faster than a joined one. */
export function takeHex(source: Buffer, offset: number, length: number): Hex {
  if (length > SHORT_BYTES) return toHex(source.subarray(offset, offset + length));
  text[0] = 0x30;
  text[1] = 0x78;
  for (let i = 0; i < length; i++) digitPairs[i + 1] = PAIR_OF_BYTE[source[offset + i]!]!;
  return text.toString("latin1", 0, 2 + 2 * length) as Hex;
}

export function keccak256(bytes: Uint8Array): Uint8Array {
  return keccak_256(bytes);
}

/** The hash that names an event or, by its first four bytes, a function. */
export function signatureHash(signature: string): Hex {
  return toHex(keccak_256(Buffer.from(signature)));
}
