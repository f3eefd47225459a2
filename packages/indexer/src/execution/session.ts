import type { HandlerArgument, MappingHost } from "@sluice/runtime";
import type { StoredDataSource } from "@sluice/store";
import type { EntityId, Mapping, Subgraph } from "@sluice/subgraph";
import type { CachedTable } from "../entities/cached-table.ts";
import { EntityCache } from "../entities/entity-cache.ts";
import type { ProofHasher } from "../proof/proof-hasher.ts";
import { hasherFor } from "../proof/proof-of-indexing.ts";
import { SourceRegistry } from "../triggers/source-registry.ts";
import { Journal } from "./journal.ts";
import type { Outside } from "./outside.ts";

/** A deployment as of its last commit. */
export interface SessionSetup {
  subgraph: Subgraph;
  dataSources: StoredDataSource[];
  emptyTypes: string[];
  digest: Uint8Array | null;
  lookAhead: boolean;
  /** Look for a stored row before each immutable insert, instead of leaving the check to the commit. */
  checkImmutables: boolean;
}

export interface ThreadServices {
  outside: Outside;
  /** `check` is called now and then while the handler runs, and stops it by throwing. */
  invoke(mapping: Mapping, handler: string, argument: HandlerArgument, host: MappingHost, check?: () => void): void;
  checkCancelled(): void;
  /** A running total of the time spent waiting for the outside. */
  waitedMs(): number;
}

/** What a thread holds of one deployment between blocks. */
export class Session {
  readonly subgraph: Subgraph;
  readonly services: ThreadServices;
  readonly cache: EntityCache;
  readonly registry: SourceRegistry;
  readonly journal = new Journal();
  readonly hasher: ProofHasher;
  readonly declaresCalls: boolean;
  digest: Uint8Array | null;
  readonly #checkImmutables: boolean;

  constructor({ subgraph, dataSources, emptyTypes, digest, checkImmutables }: SessionSetup, services: ThreadServices) {
    this.subgraph = subgraph;
    this.services = services;
    this.cache = new EntityCache(subgraph.schema, emptyTypes);
    this.registry = new SourceRegistry(subgraph, dataSources);
    this.hasher = hasherFor(subgraph.manifest.specVersion);
    this.declaresCalls = [...subgraph.manifest.dataSources, ...subgraph.manifest.templates].some(
      (source) =>
        (source.kind === "ethereum" && source.eventHandlers.some(({ calls }) => calls.length)) ||
        (source.kind === "subgraph" && source.handlers.some(({ calls }) => calls.length)),
    );
    this.digest = digest;
    this.#checkImmutables = checkImmutables;
  }

  /** Whether a write to this table has to know what is stored. */
  needsRow({ shape: { type } }: CachedTable): boolean {
    return !type.immutable || type.skipDuplicates || (this.#checkImmutables && !type.timeseries);
  }

  load(wanted: [CachedTable, EntityId[]][]): void {
    const requests = wanted.map(([table, ids]) => ({ type: table.shape.type.name, ids, afterCommit: table.ages > 1 }));
    const found = this.services.outside.load(requests);
    wanted.forEach(([table, ids], i) => table.fill(ids, found[i]!));
  }
}
