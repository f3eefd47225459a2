import { hash } from "node:crypto";
import { Refusal } from "@sluice/control";
import { LRUCache } from "lru-cache";
import { z } from "zod";

const MAX_CACHED_CHARACTERS = 16 * 2 ** 20;
const EXTENSION = z.object({ version: z.literal(1), sha256Hash: z.string().regex(/^[\da-f]{64}$/i) });

/** Apollo's automatic persisted queries. A process that does not know a hash says so, and the client sends the text. */
export class PersistedQueries {
  readonly #texts = new LRUCache<string, string>({
    maxSize: MAX_CACHED_CHARACTERS,
    sizeCalculation: (text, key) => text.length + key.length,
  });

  /** The query's text, or null if the client must send it. */
  resolve(tenantId: string, query: string | undefined, extension: unknown): string | null {
    const digest = EXTENSION.safeParse(extension).data?.sha256Hash.toLowerCase();
    if (!digest)
      throw new Refusal("invalid", "`persistedQuery` needs `version: 1` and a `sha256Hash` of 64 hex digits");
    const key = `${tenantId} ${digest}`;
    if (query === undefined) return this.#texts.get(key) ?? null;
    if (hash("sha256", query) !== digest) throw new Refusal("invalid", "provided sha does not match query");
    this.#texts.set(key, query);
    return query;
  }
}
