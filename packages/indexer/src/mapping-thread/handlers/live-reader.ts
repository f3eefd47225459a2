import type { StateRead } from "@sluice/chain";
import type { EntityId, Hex, PackedRow } from "@sluice/subgraph";
import type { Write } from "../../entities/block-writes.ts";
import type { CachedTable } from "../../entities/cached-table.ts";
import type { EntityCache } from "../../entities/entity-cache.ts";
import type { Requests } from "../../protocol/requests.ts";
import type { Batch } from "../batch/batch.ts";
import { readKey } from "../batch/state-reads.ts";
import { INTERRUPT, type Miss, type Reader, type ReadTrace } from "./reader.ts";

/** The reads of one block's handlers. On a miss it interrupts the handler, or else waits for the answer. */
export class LiveReader implements Reader {
  /** Asked on each miss. */
  shouldInterrupt: () => boolean = () => false;
  /** What interrupted the last handler. */
  miss: Miss | null = null;
  /** If set, the running handler's reads are added to it. */
  trace: ReadTrace | null = null;
  readonly ipfs: Requests["ipfs"];
  readonly ensName: Requests["ensName"];
  readonly #cache: EntityCache;
  readonly #batch: Batch;
  readonly #seenImmutables = new Set<string>();

  constructor(cache: EntityCache, batch: Batch, { ipfs, ensName }: Pick<Requests, "ipfs" | "ensName">) {
    this.#cache = cache;
    this.#batch = batch;
    this.ipfs = ipfs;
    this.ensName = ensName;
  }

  row(table: CachedTable, id: EntityId): PackedRow | null {
    table.wasRead = true;
    this.trace?.rows.push([table, id]);
    let row = table.peek(id);
    if (row === undefined) row = this.#awaited(table, id);
    if (row === undefined) {
      this.#missed({ kind: "row", table, id });
      this.#cache.load([[table, [id]]]);
      row = table.peek(id) ?? null;
    }
    if (row && table.shape.type.immutable) this.#seenImmutables.add(`${table.shape.type.name} ${id}`);
    return row;
  }

  /** Whether a handler of this block has read the stored row of this immutable entity. */
  wasSeen(table: CachedTable, id: EntityId): boolean {
    return this.#seenImmutables.has(`${table.shape.type.name} ${id}`);
  }

  willWrite(write: Write): void {
    const { table, id } = write;
    if (!table.writeNeedsRow) return;
    if (write.stored === undefined) write.stored = table.peek(id);
    this.trace?.rows.push([table, id]);
    if (write.stored === undefined) write.stored = this.#awaited(table, id);
    // If the handler is not interrupted, the block's end loads the row together with the others that it needs.
    if (write.stored === undefined) this.#missed({ kind: "row", table, id });
  }

  referring(table: CachedTable, field: string, parent: EntityId): Iterable<EntityId> {
    table.wasRead = true;
    const position = table.shape.position(field)!;
    if (!table.referring(position, parent)) {
      this.#missed({ kind: "children" });
      this.#cache.loadReferring(table, field, [parent]);
    }
    return table.referring(position, parent)!;
  }

  chainState(read: StateRead): Hex | null {
    const key = readKey(read);
    this.trace?.reads.push(read);
    const known = this.#batch.reads.use(key);
    if (known !== undefined) return known;
    this.#missed({ kind: "state", key });
    return this.#batch.reads.fetch(read);
  }

  absentField(name: string): never {
    this.miss = { kind: "field", name };
    throw INTERRUPT;
  }

  /** The row, if look-ahead has it on its way. */
  #awaited(table: CachedTable, id: EntityId): PackedRow | null | undefined {
    this.#batch.rows.waitFor(table, id);
    return table.peek(id);
  }

  #missed(miss: Miss): void {
    if (!this.shouldInterrupt()) return;
    this.miss = miss;
    throw INTERRUPT;
  }
}
