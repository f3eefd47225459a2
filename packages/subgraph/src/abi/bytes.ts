import { keccak_256 } from "@noble/hashes/sha3.js";
import type { Hex } from "../values/value.ts";

export function toHex(bytes: Uint8Array): Hex {
  return `0x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("hex")}`;
}

export function fromHex(hex: Hex): Buffer {
  return Buffer.from(hex.slice(2), "hex");
}

export function keccak256(bytes: Uint8Array): Uint8Array {
  return keccak_256(bytes);
}

/** The hash that names an event or, by its first four bytes, a function. */
export function signatureHash(signature: string): Hex {
  return toHex(keccak_256(Buffer.from(signature)));
}
