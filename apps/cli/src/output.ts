/** Prints a result as JSON, or as the text made for people. */
export function print({ json }: { json?: boolean }, result: unknown, text: string): void {
  console.log(json ? JSON.stringify(result, null, 2) : withoutControls(text));
}

/** Mappings and chains supply text, which must not steer the terminal. Line breaks stay. */
export function withoutControls(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

export function table(header: string[], rows: string[][]): string {
  const lines = [header, ...rows];
  const widths = header.map((_, column) =>
    lines.reduce((width, line) => Math.max(width, line[column]?.length ?? 0), 0),
  );
  const format = (line: string[]): string => line.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ");
  return lines.map((line) => format(line).trimEnd()).join("\n");
}

/** For one entry among others: its further lines are indented, so that they cannot pass for another entry. */
export function printable(text: string): string {
  return withoutControls(text).replaceAll("\n", "\n    ");
}

/** A table with notes below it, one to a line. */
export function withNotes(text: string, notes: string[]): string {
  return notes.length === 0 ? text : `${text}\n\n${notes.map(printable).join("\n")}`;
}
