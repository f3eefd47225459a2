import type { SqlTable } from "@sluice/store";

/** A spreadsheet runs a cell that starts like a formula, also after spaces and in full-width form. */
const FORMULA_START = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

function cell({ text, number }: SqlTable["rows"][number][number]): string {
  if (text === null || number) return text ?? "";
  return `"${(FORMULA_START.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
}

/** RFC 4180, after the byte order mark that makes Excel read UTF-8. */
export function csvOf({ columns, rows }: SqlTable): string {
  const header = columns.map((text) => ({ text, number: false }));
  return `\uFEFF${[header, ...rows].map((row) => `${row.map(cell).join(",")}\r\n`).join("")}`;
}
