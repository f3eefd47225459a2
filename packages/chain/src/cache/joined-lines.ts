export interface JoinedLines {
  text: string;
  /** Slices of `text`. The collector never moves a string that large, while it would copy each line twice. */
  lines: string[];
}

export function joinLines(lines: string[]): JoinedLines {
  const text = lines.join("\n");
  let end = -1;
  const slices = lines.map(({ length }) => {
    end += 1 + length;
    return text.slice(end - length, end);
  });
  return { text, lines: slices };
}
