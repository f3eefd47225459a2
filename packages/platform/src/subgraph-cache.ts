import type { FileStore } from "@sluice/files";
import { resolveSubgraph, type Subgraph } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";

const MAX_BYTES = 256 * 2 ** 20;
/** A rough allowance for the parsed schema and ABIs. */
const PARSED_BYTES = 100_000;

/** Parsed subgraphs by hash. A hash names its content, so tenants can share an entry, and none goes stale. */
export class SubgraphCache {
  readonly #cache: LRUCache<string, Subgraph>;

  constructor(files: FileStore) {
    this.#cache = new LRUCache({
      maxSize: MAX_BYTES,
      sizeCalculation: ({ modules }) => modules.values().reduce((sum, { length }) => sum + length, PARSED_BYTES),
      ignoreFetchAbort: true,
      fetchMethod: (hash) => resolveSubgraph(hash, (cid) => files.cat(cid)),
    });
  }

  get(hash: string): Promise<Subgraph> {
    return this.#cache.forceFetch(hash);
  }
}
