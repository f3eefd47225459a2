/** Prints a result as JSON, or as the text made for people. */
export function print({ json }: { json?: boolean }, result: unknown, text: string): void {
  console.log(json ? JSON.stringify(result, null, 2) : text);
}

export function table(header: string[], rows: string[][]): string {
  const lines = [header, ...rows];
  const widths = header.map((_, column) =>
    lines.reduce((width, line) => Math.max(width, line[column]?.length ?? 0), 0),
  );
  const format = (line: string[]): string => line.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ");
  return lines.map((line) => format(line).trimEnd()).join("\n");
}

/** Mappings log and abort with text from the chain, which must not steer the terminal or pass for another line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) =>
    control === "\n" ? "\n    " : `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

/** A table with notes below it, one to a line. */
export function withNotes(text: string, notes: string[]): string {
  return notes.length === 0 ? text : `${text}\n\n${notes.map(printable).join("\n")}`;
}
