import type { StateRead } from "@sluice/chain";
import type { EntityId, Hex, PackedRow } from "@sluice/subgraph";
import { BlockWrites, type Write } from "../../entities/block-writes.ts";
import type { CachedTable } from "../../entities/cached-table.ts";
import type { Contract } from "../../protocol/requests.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import { contractAddress } from "../../triggers/source-registry.ts";
import type { Batch, Upcoming } from "../batch/batch.ts";
import { readKey, type StateReads } from "../batch/state-reads.ts";
import type { BlockState } from "../handlers/entity-access.ts";
import type { HandlerRunner } from "../handlers/handler-runner.ts";
import { INTERRUPT, type Reader } from "../handlers/reader.ts";

/** A wrong guess can send a handler into a long loop. */
const MAX_MS = 1500;

/** Runs handlers with their effects discarded, to learn what they will need. It never waits. */
export class DryRun implements Reader {
  readonly rows = new Map<CachedTable, Set<EntityId>>();
  /** How many reads it has requested. */
  reads = 0;
  readonly contracts: Contract[] = [];
  readonly #handlers: HandlerRunner;
  readonly #answers: StateReads;
  readonly #mayCall: boolean;
  readonly #writes = new BlockWrites();
  readonly #firstUses = new Set<string>();
  /** Whether the running handler has been told that an entity does not exist, although it may. */
  #guessed = false;
  #lastAbsent: EntityId | null = null;

  /** The dry run begins with what the handlers of `current` have written so far. */
  constructor(handlers: HandlerRunner, batch: Batch, current: BlockState, mayCall: boolean) {
    this.#handlers = handlers;
    this.#answers = batch.reads;
    this.#mayCall = mayCall;
    for (const [table, byId] of current.writes.tables)
      for (const { id, done } of byId.values()) this.#writes.add(table, id, done!);
    this.#writes.endHandler(true);
  }

  /** Runs at most `limit` of the invocations that `matters` picks. */
  run(upcoming: Iterable<Upcoming>, matters: (invocation: Invocation) => boolean, limit: number): void {
    const deadline = performance.now() + MAX_MS;
    let left = limit;
    for (const [header, invocations] of upcoming) {
      const block = { header, reader: this, writes: this.#writes, proof: null, autoIds: { count: 0 } };
      for (const invocation of invocations) {
        if (!matters(invocation)) continue;
        if (left === 0 || performance.now() > deadline) return;
        left--;
        this.#guessed = false;
        this.#lastAbsent = null;
        const created = this.#handlers.dryRun(block, invocation, deadline);
        this.#writes.endHandler(true);
        for (const { template, param } of created) {
          const address = template.kind === "ethereum" && contractAddress(param);
          if (address) this.contracts.push({ template: template.name, param: address, createdAt: header.number });
        }
      }
    }
  }

  row(table: CachedTable, id: EntityId): PackedRow | null {
    const row = table.peek(id);
    if (row === undefined) this.#want(table, id);
    this.#guessed ||= row === undefined;
    if (!row && !this.#writes.find(table, id)) this.#lastAbsent = id;
    return row ?? null;
  }

  willWrite({ table, id }: Write): void {
    if (table.writeNeedsRow && table.peek(id) === undefined) this.#want(table, id);
  }

  referring(table: CachedTable, field: string, parent: EntityId): Iterable<EntityId> {
    const children = table.referring(table.shape.position(field)!, parent);
    this.#guessed ||= !children;
    return children ?? [];
  }

  /** Calls cost money, so none is made on a guess, and a handler stops at the first that has no answer. */
  chainState(read: StateRead): Hex | null {
    const key = readKey(read);
    const answer = this.#answers.peek(key);
    if (answer !== undefined) return answer;
    // "Load, or else call and create" would otherwise call once for every event that meets the missing entity.
    const firstUse = this.#lastAbsent === null ? key : `${this.#lastAbsent} ${key.slice(key.indexOf(" "))}`;
    if (this.#mayCall && !this.#guessed && !this.#firstUses.has(firstUse)) {
      this.#answers.request(read, true, key);
      this.reads++;
    }
    this.#firstUses.add(firstUse);
    throw INTERRUPT;
  }

  ipfs(): never {
    throw INTERRUPT;
  }

  ensName(): never {
    throw INTERRUPT;
  }

  #want(table: CachedTable, id: EntityId): void {
    if (!this.rows.get(table)?.add(id)) this.rows.set(table, new Set([id]));
  }
}
