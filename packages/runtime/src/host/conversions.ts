import { keccak256 } from "@sluice/subgraph";
import { excerpt, fail } from "../errors.ts";
import { bytesToHexString, viewBytes, writeBytes, writeHex } from "../heap/bytes.ts";
import { readString, writeString } from "../heap/strings.ts";
import { type CallingHandler, type HostFunctions, returning } from "./host-function.ts";

const BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const MAX_BASE58_BYTES = 1024 * 1024;

function bytesToString({ heap }: CallingHandler, pointer: number): number {
  const bytes = viewBytes(heap, pointer);
  let end = bytes.length;
  while (bytes[end - 1] === 0) end--;
  return writeString(heap, bytes.toString("utf8", 0, end));
}

function stringToAddress({ heap }: CallingHandler, pointer: number): number {
  const text = readString(heap, pointer);
  if (!/^(0[xX])?[\da-fA-F]{40}$/.test(text)) fail(`Failed to convert string to Address: '${excerpt(text)}'`);
  return writeHex(heap, text.length === 40 ? `0x${text}` : text);
}

// The libraries are quadratic, and a host function cannot be interrupted. Halving the number is nearly linear.
function toBase58(bytes: Buffer): string {
  if (bytes.length > MAX_BASE58_BYTES) fail(`\`toBase58\` takes at most ${MAX_BASE58_BYTES} bytes`);
  const digits = (value: bigint, count: number): string => {
    if (count === 1) return BASE58.charAt(Number(value));
    const low = count >> 1;
    const divisor = 58n ** BigInt(low);
    return digits(value / divisor, count - low) + digits(value % divisor, low);
  };
  const text = digits(BigInt(`0x0${bytes.toString("hex")}`), Math.ceil(bytes.length * 1.37) + 1);
  const zeros = bytes.findIndex((byte) => byte !== 0);
  return "1".repeat(zeros < 0 ? bytes.length : zeros) + text.replace(/^1+/, "");
}

export const CONVERSION_FUNCTIONS: HostFunctions = {
  "typeConversion.bytesToString": returning(1, bytesToString),
  "typeConversion.bytesToHex": returning(1, ({ heap }, bytes) => bytesToHexString(heap, bytes)),
  "typeConversion.bytesToBase58": returning(1, ({ heap }, bytes) =>
    writeString(heap, toBase58(viewBytes(heap, bytes))),
  ),
  "typeConversion.stringToH160": returning(1, stringToAddress),
  "crypto.keccak256": returning(1, ({ heap }, bytes) => writeBytes(heap, keccak256(viewBytes(heap, bytes)))),
};
