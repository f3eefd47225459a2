import { MAX_NESTING } from "../limits.ts";
import { type Document, DocumentError, decodeUtf8 } from "./documents.ts";

class NumberText {
  readonly number: string;

  constructor(source: string) {
    // graph-node reads what fits an integer as one, and so loses this sign.
    this.number = source === "-0" ? "0" : source;
  }
}

/** Parses as graph-node does: numbers keep every digit, keys are sorted, and the last of equal keys wins. */
export function parseJson(bytes: Uint8Array): Document {
  const text = decodeUtf8(bytes);
  let parsed: unknown;
  try {
    parsed = JSON.parse(text, (_key: string, value: unknown, context?: { source: string }) =>
      typeof value === "number" && context ? new NumberText(context.source) : value,
    );
  } catch (error) {
    throw new DocumentError(error instanceof SyntaxError ? error.message : "recursion limit exceeded");
  }
  return toDocument(parsed, 1);
}

function toDocument(value: unknown, depth: number): Document {
  if (typeof value === "string") return checkString(value);
  if (typeof value === "boolean" || value instanceof NumberText) return value;
  if (typeof value !== "object" || value === null) return null;
  if (depth >= MAX_NESTING) throw new DocumentError("recursion limit exceeded");
  if (Array.isArray(value)) return value.map((item) => toDocument(item, depth + 1));
  const entries = Object.entries(value).sort(([a], [b]) => compareCodePoints(a, b));
  return { entries: entries.map(([key, item]) => [checkString(key), toDocument(item, depth + 1)]) };
}

function checkString(text: string): string {
  if (!text.isWellFormed()) throw new DocumentError("lone surrogate in hex escape");
  return text;
}

/** The order of UTF-8 bytes. JavaScript's own differs past U+FFFF. */
function compareCodePoints(a: string, b: string): number {
  let index = 0;
  while (index < a.length && a[index] === b[index]) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}
