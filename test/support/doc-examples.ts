import { readFileSync } from "node:fs";
import { join } from "node:path";

/** The fenced blocks of a page under docs/, each with the second-level heading that it stands under. */
export function examplesIn(page: string) {
  const markdown = readFileSync(join(import.meta.dirname, "../../docs", page), "utf8");
  return markdown.split(/^## /m).flatMap((part) =>
    [...part.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, text]) => ({
      section: part.split("\n")[0],
      language,
      text,
    })),
  );
}
