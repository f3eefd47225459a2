import type { StateRead } from "@sluice/chain";
import type { EntityId, Hex, PackedRow } from "@sluice/subgraph";
import type { Write } from "../../entities/block-writes.ts";
import type { CachedTable } from "../../entities/cached-table.ts";
import type { EntityCache } from "../../entities/entity-cache.ts";
import type { Requests } from "../../protocol/requests.ts";
import type { Batch } from "../batch/batch.ts";
import { readKey, type StateReads } from "../batch/state-reads.ts";
import { INTERRUPT, type Reader } from "./reader.ts";

/** The reads of one block's handlers. On a miss it interrupts the handler, or else waits for the answer. */
export class LiveReader implements Reader {
  /** Asked on each miss. */
  shouldInterrupt: () => boolean = () => false;
  readonly ipfs: Requests["ipfs"];
  readonly ensName: Requests["ensName"];
  readonly #cache: EntityCache;
  readonly #reads: StateReads;
  readonly #seenImmutables = new Set<string>();

  constructor(cache: EntityCache, { reads }: Batch, { ipfs, ensName }: Pick<Requests, "ipfs" | "ensName">) {
    this.#cache = cache;
    this.#reads = reads;
    this.ipfs = ipfs;
    this.ensName = ensName;
  }

  row(table: CachedTable, id: EntityId): PackedRow | null {
    table.wasRead = true;
    let row = table.peek(id);
    if (row === undefined) {
      this.#miss();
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
    if (write.stored === undefined) write.stored = write.table.peek(write.id);
    if (write.stored === undefined && write.table.writeNeedsRow) this.#miss();
  }

  referring(table: CachedTable, field: string, parent: EntityId): Iterable<EntityId> {
    table.wasRead = true;
    const position = table.shape.position(field)!;
    if (!table.referring(position, parent)) this.#cache.loadReferring(table, field, parent);
    return table.referring(position, parent)!;
  }

  chainState(read: StateRead): Hex | null {
    const known = this.#reads.use(readKey(read));
    if (known !== undefined) return known;
    this.#miss();
    return this.#reads.fetch(read);
  }

  #miss(): void {
    if (this.shouldInterrupt()) throw INTERRUPT;
  }
}
