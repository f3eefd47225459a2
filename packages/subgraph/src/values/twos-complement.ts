import { bitLength } from "./magnitude.ts";

/** Past this, shifting limb by limb is quadratic enough to lose to hex text. */
export const LIMB_BYTES = 64;

/** The fewest bytes that hold a value in two's complement. */
export function signedLength(value: bigint): number {
  return (bitLength(value < 0n ? ~value : value) >> 3) + 1;
}

/** Writes `length` bytes of little-endian two's complement. `view` is a view of `bytes`. */
export function putInteger(bytes: Buffer, view: DataView, at: number, length: number, value: bigint): void {
  const end = at + length;
  if (length > LIMB_BYTES) {
    const digits = BigInt.asUintN(length * 8, value).toString(16);
    bytes.write(digits.padStart(length * 2, "0"), at, "hex");
    bytes.subarray(at, end).reverse();
    return;
  }
  for (; at + 8 <= end; at += 8, value >>= 64n) view.setBigInt64(at, value, true);
  if (at + 4 <= end) {
    view.setInt32(at, Number(BigInt.asIntN(32, value)), true);
    at += 4;
    value >>= 32n;
  }
  for (let rest = Number(value); at < end; rest >>= 8) view.setInt8(at++, rest);
}
