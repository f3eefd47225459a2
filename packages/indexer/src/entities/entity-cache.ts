import { IndexingError, type Schema } from "@sluice/subgraph";
import { CachedTable } from "./cached-table.ts";
import { EntityShape } from "./entity-shape.ts";

/** A deployment's cached entities, by type. */
export class EntityCache {
  readonly #schema: Schema;
  readonly #tables = new Map<string, CachedTable>();

  constructor(schema: Schema, emptyTypes: string[]) {
    this.#schema = schema;
    for (const [name, type] of schema.entities) {
      this.#tables.set(name, new CachedTable(new EntityShape(type, schema), emptyTypes.includes(name)));
    }
  }

  get bytes(): number {
    return this.#tables.values().reduce((sum, table) => sum + table.bytes, 0);
  }

  table(type: string, operation: string): CachedTable {
    const table = this.#tables.get(type);
    if (table) return table;
    if (this.#schema.interfaces.has(type) || this.#schema.aggregations.has(type)) {
      const message = `Cannot ${operation} entity of type \`${type}\`. The type must be an @entity type`;
      throw new IndexingError(operation === "get" ? "unrecoverable" : "deterministic", message);
    }
    throw new IndexingError("unrecoverable", `unknown entity type \`${type}\`: the schema does not define it`);
  }

  /** Every change so far has been handed to a commit, and the commit before that one will have ended. */
  flushed(): void {
    for (const table of this.#tables.values()) table.ages = 0;
  }

  /** Only while nothing has changed since `flushed`. */
  trim(maxBytes: number): void {
    const tables = [...this.#tables.values()];
    // Event logs are written once and never read, and would push out what handlers do read.
    const unread = tables.filter(({ wasRead, shape: { type } }) => type.immutable && !type.skipDuplicates && !wasRead);
    for (const table of [...unread, ...unread]) table.age();
    // Small tables stay whole, which saves their misses a query.
    const large = tables.filter(({ bytes }) => bytes > maxBytes / (4 * tables.length));
    if (large.reduce((sum, table) => sum + table.youngBytes, 0) > maxBytes / 2) for (const table of large) table.age();
    if (this.bytes > maxBytes) for (const table of large) table.age();
  }
}
