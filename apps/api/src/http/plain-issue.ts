import type { z } from "zod";

const KINDS: Record<string, string> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "an object",
  record: "an object",
};
const UNITS: Record<string, [one: string, many: string]> = {
  string: ["character", "characters"],
  array: ["entry", "entries"],
};
const FORMATS: Record<string, string> = {
  email: "an email address, such as name@example.com",
  datetime: "a time such as 2030-01-31T12:00:00Z",
  url: "a URL, such as https://example.com/path",
  uuid: "an id as the API gave it",
};

function describeBound(origin: string, words: string, bound: number | bigint): string {
  const figure = bound.toLocaleString("en");
  const unit = UNITS[origin];
  return unit ? `must have ${words} ${figure} ${unit[bound === 1 ? 0 : 1]}` : `must be ${words} ${figure}`;
}

/** Words a schema's complaint as what would be valid. A schema's own message takes precedence over this. */
export function plainIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      // A whole body of the wrong type has no field's name in front, so it keeps the library's full sentence.
      if (issue.expected === "object" && !issue.path?.length) return undefined;
      return issue.input === undefined ? "is required" : `must be ${KINDS[issue.expected] ?? issue.expected}`;
    case "too_small":
      if (UNITS[issue.origin] && issue.minimum === 1) return "must not be empty";
      return describeBound(issue.origin, issue.inclusive === false ? "more than" : "at least", issue.minimum);
    case "too_big":
      return describeBound(issue.origin, issue.inclusive === false ? "less than" : "at most", issue.maximum);
    case "invalid_value":
      return `must be one of ${issue.values.join(", ")}`;
    case "invalid_format":
      return FORMATS[issue.format] && `must be ${FORMATS[issue.format]}`;
    case "invalid_union": {
      // Each alternative has complained in these same words.
      const wishes = new Set(issue.errors.flatMap(([first]) => (first?.path.length === 0 ? first.message : [])));
      return wishes.size > 0 ? [...wishes].join(", or ") : undefined;
    }
    default:
      return undefined;
  }
}
