import type { Cell } from "@sluice/store";
import { compareDecimals, parseExactDecimal, type ScalarName, ZERO_DECIMAL } from "@sluice/subgraph";

const natural = <T>(a: T, b: T): number => (a < b ? -1 : a > b ? 1 : 0);
const integers = (a: string, b: string): number => natural(BigInt(a), BigInt(b));

/** Postgres's order for each type, on the text of a Cell. */
const ORDERS: Record<ScalarName, (a: string, b: string) => number> = {
  String: (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)),
  Bytes: natural,
  Boolean: natural,
  Int: integers,
  Int8: integers,
  BigInt: integers,
  Timestamp: integers,
  BigDecimal: (a, b) => compareDecimals(parseExactDecimal(a) ?? ZERO_DECIMAL, parseExactDecimal(b) ?? ZERO_DECIMAL),
};

/** Orders rows from different databases as one database would. Nulls sort above all values. */
export function keyOrder(keys: { scalar: ScalarName; descending: boolean }[]): (a: Cell[], b: Cell[]) => number {
  return (first, second) => {
    for (const [at, { scalar, descending }] of keys.entries()) {
      const [a = null, b = null] = [first[at], second[at]];
      const order = a === null || b === null ? natural(a === null, b === null) : ORDERS[scalar](String(a), String(b));
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  };
}
