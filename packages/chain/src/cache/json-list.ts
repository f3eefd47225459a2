/** A JSON array whose items are at hand one by one too. */
export interface JsonList {
  text: string;
  /** Slices of `text`. The collector never moves a string that large, while it would copy each small one twice. */
  items: string[];
}

export function joinJson(items: string[]): JsonList {
  const last = items.length - 1;
  const text = ["[", ...items.flatMap((item, index) => (index < last ? [item, ","] : [item])), "]"].join("");
  let end = 0;
  const slices = items.map(({ length }) => {
    end += 1 + length;
    return text.slice(end - length, end);
  });
  return { text, items: slices };
}
