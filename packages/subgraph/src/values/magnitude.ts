const SMALL_POWERS = Array.from({ length: 309 }, (_, exponent) => 10n ** BigInt(exponent));

export function powerOfTen(exponent: number): bigint {
  return SMALL_POWERS[exponent] ?? 10n ** BigInt(exponent);
}

/** The bits of the magnitude; 0 for zero. */
export function bitLength(value: bigint): number {
  const magnitude = value < 0n ? -value : value;
  const approximate = Number(magnitude);
  if (approximate < 2 ** 32) return 32 - Math.clz32(approximate);
  const log = Math.log2(approximate);
  const fraction = log % 1;
  // Rounding misleads only right next to a power of two, or past the range of a double.
  if (fraction > 1e-9 && fraction < 1 - 1e-9) return Math.ceil(log);
  const hex = magnitude.toString(16);
  return (hex.length - 1) * 4 + 32 - Math.clz32(parseInt(hex.charAt(0), 16));
}

/** The decimal digits of a positive integer. */
export function digitCount(value: bigint): number {
  const estimate = Math.floor(bitLength(value) * Math.log10(2));
  return value >= powerOfTen(estimate) ? estimate + 1 : estimate;
}
