/** The position of the quote that closes the JSON string which opens at `start`. */
function endOfString(json: string, start: number): number {
  let end = start + 1;
  while (end < json.length && json[end] !== '"') end += json[end] === "\\" ? 2 : 1;
  return end;
}

/** Where each of its own keys stands in an object's text, as Postgres's `to_json` writes a row. */
function keysOf(object: string): { start: number; end: number }[] {
  const keys = [];
  let depth = 0;
  for (let at = 0; at < object.length; at++) {
    const character = object[at];
    if (character === "{" || character === "[") depth++;
    if (character === "}" || character === "]") depth--;
    if (character !== '"') continue;
    const start = at;
    at = endOfString(object, start);
    if (depth === 1 && object[at + 1] === ":") keys.push({ start, end: at + 1 });
  }
  return keys;
}

/** Leaves the values as they are written, with all their digits. */
function renameKeys(object: string, names: string[]): string {
  const keys = keysOf(object);
  const members = keys.map(
    ({ end }, index) => JSON.stringify(names[index]) + object.slice(end, keys[index + 1]?.start),
  );
  return `{${members.join("")}`;
}

/**
 * Renames the columns that share a name, of which a JSON parser would keep only the last. That one keeps the name, so
 * that it reads as it does from graph-node; the earlier ones become `name_1`, `name_2` and so on.
 */
export function withDistinctKeys(rows: string[]): string[] {
  const [first = ""] = rows;
  const names = keysOf(first).map(({ start, end }): string => JSON.parse(first.slice(start, end)));
  const taken = new Set(names);
  if (taken.size === names.length) return rows;
  const distinct = names.map((name, position) => {
    if (names.lastIndexOf(name) === position) return name;
    let number = 1;
    while (taken.has(`${name}_${number}`)) number++;
    taken.add(`${name}_${number}`);
    return `${name}_${number}`;
  });
  return rows.map((row) => renameKeys(row, distinct));
}
