import { formatDecimal } from "./decimal-text.ts";
import type { Value } from "./value.ts";

/** A value for people to read, as JSON. Numbers that JSON would round are text, as in a query's answer. */
export type PlainValue = string | number | boolean | null | PlainValue[];

export interface NamedValue {
  name: string;
  value: PlainValue;
}

const MAX_CHARACTERS = 2000;
const MAX_ITEMS = 100;

/** A long text or list is cut, and says so. U+0000 is dropped, as it is for a mapping. */
export function plainValue(value: Value | { kind: string; value: unknown }): PlainValue {
  if (value === null || typeof value === "boolean" || typeof value === "number") return value;
  if (typeof value === "bigint") return cut(String(value));
  if (typeof value === "string") return cut(value.replaceAll("\0", "").toWellFormed());
  if (Array.isArray(value)) {
    const rest = value.length > MAX_ITEMS ? [`… ${value.length - MAX_ITEMS} more`] : [];
    return [...value.slice(0, MAX_ITEMS).map(plainValue), ...rest];
  }
  // A store value and an Ethereum value hold one of the above, or a list of their own kind.
  return "digits" in value ? cut(formatDecimal(value)) : plainValue(value.value as Value);
}

function cut(text: string): string {
  if (text.length <= MAX_CHARACTERS) return text;
  return `${text.slice(0, MAX_CHARACTERS).toWellFormed()}… ${text.length - MAX_CHARACTERS} more characters`;
}

/** On one line, with text unquoted where that is clear. */
export function plainText(value: PlainValue): string {
  if (Array.isArray(value)) return `[${value.map(plainText).join(", ")}]`;
  return typeof value === "string" && /^[\w.#:-]+$/.test(value) && value !== "null" ? value : JSON.stringify(value);
}
