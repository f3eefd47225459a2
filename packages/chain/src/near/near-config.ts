import { pathToFileURL } from "node:url";

export interface NearConfig {
  network: string;
  /** `grpc:` or `grpcs:` for Firehose, `file:` for a folder, and `http:` or `https:` for either kind of server. */
  url: string;
}

const ENTRY_START = String.raw`([\w.-]+):(?=(?:grpcs?|https?):\/\/|file:)`;

/**
 * Reads `network:url` entries that are separated by spaces or commas.
 * An error names an entry by its position, since its text may hold a key.
 */
export function parseNearBlocks(setting: string): NearConfig[] {
  // A separator counts only before the start of another entry, so that a folder's name may hold spaces.
  const entries = setting
    .replace(/^[\s,]+|[\s,]+$/g, "")
    .split(new RegExp(`[\\s,]+(?=${ENTRY_START.replace("(", "(?:")})`, "i"));
  const networks = new Set<string>();
  return entries.filter(Boolean).map((entry, index) => {
    const [, network, text = ""] = new RegExp(`^${ENTRY_START}(.+)$`, "i").exec(entry) ?? [];
    const url = /^file:[^/]/i.test(text) ? pathToFileURL(text.slice("file:".length)) : URL.parse(text);
    if (!network || !url || (url.protocol === "file:" ? url.host : /\s/.test(text))) {
      throw new Error(`entry ${index + 1} is not network:url with a grpc, grpcs, http, https or file URL`);
    }
    if (networks.size === networks.add(network).size) throw new Error(`the network ${network} is given twice`);
    return { network, url: url.href };
  });
}
