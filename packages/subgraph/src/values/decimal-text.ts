import { normalizeDecimal } from "./big-decimal.ts";
import type { BigDecimal } from "./value.ts";

/** A base-10 integer as graph-node reads it: a sign, then digits with any underscores after the first. */
export function parseBigInt(text: string): bigint | null {
  return /^[+-]?\d[\d_]*$/.test(text) ? BigInt(text.replaceAll("_", "")) : null;
}

/** Reads plain or exponent notation, keeping every digit. Null if the text is not a number. */
export function parseExactDecimal(text: string): BigDecimal | null {
  const parts = /^([^.eE]*)(?:\.([^eE]*))?(?:[eE]\+?([+-]?\d+))?$/.exec(text);
  if (!parts) return null;
  const [, whole = "", fraction = "", power = "0"] = parts;
  const digits = parseBigInt(whole + fraction);
  const exponent = Number(power) - fraction.length || 0;
  return digits === null || !Number.isSafeInteger(exponent) ? null : { digits, exponent };
}

/** Reads and normalises. The exponent may be huge: test outside input with `isDecimalInRange` before using it. */
export function parseDecimal(text: string): BigDecimal | null {
  const exact = parseExactDecimal(text);
  return exact && normalizeDecimal(exact);
}

/** Plain notation, with as many fraction digits as the value carries. */
export function formatDecimal({ digits, exponent }: BigDecimal): string {
  if (exponent >= 0) return digits === 0n ? "0" : digits.toString() + "0".repeat(exponent);
  const text = (digits < 0n ? -digits : digits).toString().padStart(1 - exponent, "0");
  return `${digits < 0n ? "-" : ""}${text.slice(0, exponent)}.${text.slice(exponent)}`;
}
