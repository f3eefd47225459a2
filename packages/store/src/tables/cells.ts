import { formatDecimal, parseDecimal, type ScalarName } from "@sluice/subgraph";

/** A value as GraphQL shows it: Int and Boolean as themselves, every other scalar as its canonical text. */
export type Cell = string | number | boolean | null | Cell[];

/** What decides a value's SQL form. */
export interface Shape {
  scalar: ScalarName;
  list: boolean;
}

const MICROS_PER_MILLI = 1000n;
const EARLIEST_YEAR = -4712;

function timestampText(micros: bigint): string {
  const fraction = ((micros % MICROS_PER_MILLI) + MICROS_PER_MILLI) % MICROS_PER_MILLI;
  const date = new Date(Number((micros - fraction) / MICROS_PER_MILLI));
  const year = date.getUTCFullYear();
  if (!(year >= EARLIEST_YEAR)) return micros < 0n ? "-infinity" : "infinity";
  const rest = `${date.toISOString().slice(-20, -1)}${String(fraction).padStart(3, "0")}Z`;
  return String(year > 0 ? year : 1 - year).padStart(4, "0") + rest + (year > 0 ? "" : " BC");
}

/** A value in Postgres's text format. */
export function sqlText(value: Cell, scalar: ScalarName): string | null {
  if (value === null) return null;
  if (Array.isArray(value)) return arrayText(value.map((item) => sqlText(item, scalar)));
  if (scalar === "Bytes") return `\\${String(value).slice(1)}`;
  return scalar === "Timestamp" ? timestampText(BigInt(value)) : String(value);
}

export function arrayText(items: (string | null)[]): string {
  return `{${items.map((item) => (item === null ? "NULL" : `"${item.replace(/["\\]/g, "\\$&")}"`)).join(",")}}`;
}

/** Turns off pg's own parsing of results. */
export const AS_TEXT = {
  getTypeParser:
    () =>
    (text: string): string =>
      text,
};

const micros = (sql: string): string => `(extract(epoch from ${sql}) * 1000000)::int8`;

/** The text that `cellReader` reads. All is text, so that the tables of an interface can share a UNION. */
export function outputSql(sql: string, { scalar, list }: Shape): string {
  if (!list) return `${scalar === "Timestamp" ? micros(sql) : sql}::text`;
  if (scalar !== "Timestamp") return `to_json(${sql}::text[])::text`;
  return `case when ${sql} is not null then to_json(array(select ${micros("e")}::text from unnest(${sql}) e))::text end`;
}

const MAX_DECIMAL_DIGITS = 34;

/** Sums can carry trailing zeros, or more digits than a BigDecimal has. */
function decimal(text: string): string {
  if (text.length <= MAX_DECIMAL_DIGITS) return text.includes(".") ? text.replace(/\.?0*$/, "") : text;
  const value = parseDecimal(text);
  return value ? formatDecimal(value) : text;
}

const same = (text: string): string => text;
const READERS: Record<ScalarName, (text: string) => Cell> = {
  String: same,
  Bytes: (text) => `0${text.slice(1)}`,
  Boolean: (text) => text === "true",
  Int: Number,
  Int8: same,
  BigInt: same,
  BigDecimal: decimal,
  Timestamp: same,
};

export function cellReader({ scalar, list }: Shape): (text: string | null | undefined) => Cell {
  const read = READERS[scalar];
  const single = (text: string | null | undefined): Cell => (text == null ? null : read(text));
  if (!list) return single;
  return (text) => {
    const items: (string | null)[] | null = text == null ? null : JSON.parse(text);
    return items && items.map(single);
  };
}
