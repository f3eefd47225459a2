import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const POLL_MS = 300;
const NOT_SOURCE = /^(node_modules|build|generated|\..*)$/;
const SOURCE_FILE = /\.(ts|graphql|gql|ya?ml|json)$/i;

/**
 * Gives the state of a subgraph's source files as a text, which any save changes. Looking every so often works with
 * editors that replace files and in folders shared with a container, where a system's notifications do not.
 */
export function sourceState(folder: string): string {
  const describe = (within: string): string[] =>
    readdirSync(within, { withFileTypes: true }).flatMap((entry) => {
      const path = join(within, entry.name);
      if (NOT_SOURCE.test(entry.name)) return [];
      if (entry.isDirectory()) return describe(path);
      const stats = SOURCE_FILE.test(entry.name) && statSync(path, { throwIfNoEntry: false });
      return stats ? [`${path} ${stats.mtimeMs} ${stats.size}`] : [];
    });
  try {
    return describe(folder).join("\n");
  } catch {
    // A folder was removed while it was read, so the next look will differ from this one.
    return String(performance.now());
  }
}

/** Resolves once the files differ from `known` and have stopped changing. */
export async function untilSaved(folder: string, known: string): Promise<void> {
  for (let before = known; ;) {
    await sleep(POLL_MS);
    const now = sourceState(folder);
    if (now !== known && now === before) return;
    before = now;
  }
}
