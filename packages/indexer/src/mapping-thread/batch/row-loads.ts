import type { EntityId, Row } from "@sluice/subgraph";
import type { CachedTable } from "../../entities/cached-table.ts";
import type { EntityCache, WantedRows } from "../../entities/entity-cache.ts";
import type { MainThread, Pending } from "../../protocol/requests.ts";

/** Rows leave in groups of this many, so that handlers can use the first while the database reads the rest. */
const GROUP_SIZE = 1000;

/** The rows that are on their way into the cache. */
export class RowLoads {
  readonly #cache: EntityCache;
  readonly #mainThread: MainThread;
  readonly #requested = new Map<CachedTable, Set<EntityId>>();
  readonly #sent: { wanted: WantedRows; found: Pending<Row[][]> }[] = [];
  #next = new Map<CachedTable, EntityId[]>();
  #nextSize = 0;

  constructor(cache: EntityCache, mainThread: MainThread) {
    this.#cache = cache;
    this.#mainThread = mainThread;
  }

  /** Asks for a row that the cache does not know, without waiting. */
  request(table: CachedTable, id: EntityId): void {
    if (table.peek(id) !== undefined || this.#requested.get(table)?.has(id)) return;
    if (!this.#requested.get(table)?.add(id)) this.#requested.set(table, new Set([id]));
    if (!this.#next.get(table)?.push(id)) this.#next.set(table, [id]);
    this.#nextSize++;
    if (this.#nextSize === GROUP_SIZE) this.send();
  }

  /** Sends the requests that have not filled a group. */
  send(): void {
    if (!this.#nextSize) return;
    const wanted = [...this.#next];
    this.#sent.push({ wanted, found: this.#mainThread.start("load", this.#cache.requestsFor(wanted)) });
    this.#next = new Map();
    this.#nextSize = 0;
  }

  /** If this row was requested, waits until the cache has it. */
  waitFor(table: CachedTable, id: EntityId): void {
    if (!this.#requested.get(table)?.has(id)) return;
    this.send();
    while (this.#sent.length && table.peek(id) === undefined) this.#receive();
  }

  waitForAll(): void {
    this.send();
    while (this.#sent.length) this.#receive();
    this.#requested.clear();
  }

  #receive(): void {
    const { wanted, found } = this.#sent.shift()!;
    this.#cache.fill(wanted, found.wait());
  }
}
