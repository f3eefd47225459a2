import type { StateRead } from "@sluice/chain";
import { failureKind, type EntityId, type Hex, type PackedRow } from "@sluice/subgraph";
import { BlockWrites, type Write } from "../entities/block-writes.ts";
import type { CachedTable } from "../entities/cached-table.ts";
import type { Invocation } from "../triggers/invocation.ts";
import { contractAddress } from "../triggers/source-registry.ts";
import type { Upcoming } from "./batch.ts";
import type { BlockScope } from "./entity-access.ts";
import { HandlerHost } from "./handler-host.ts";
import type { Contract } from "./outside.ts";
import type { Session } from "./session.ts";
import { readKey, type StateReads } from "./state-reads.ts";
import { INTERRUPT, type World } from "./world.ts";

/** A wrong guess can send a handler into a long loop. */
const MAX_MS = 1500;

/** Runs handlers with their effects discarded, to learn what they will need. It never waits. */
export class DryRun implements World {
  readonly rows = new Map<CachedTable, Set<EntityId>>();
  /** How many reads it has requested. */
  reads = 0;
  readonly contracts: Contract[] = [];
  readonly #session: Session;
  readonly #answers: StateReads;
  readonly #mayCall: boolean;
  readonly #writes = new BlockWrites();
  readonly #firstUses = new Set<string>();
  /** Whether the running handler has been told that an entity does not exist, although it may. */
  #guessed = false;
  #lastAbsent: EntityId | null = null;

  constructor(session: Session, answers: StateReads, mayCall: boolean) {
    this.#mayCall = mayCall;
    this.#session = session;
    this.#answers = answers;
  }

  /** Runs at most `limit` of the invocations that `matters` picks, on top of what the current block has written. */
  run(
    real: BlockScope,
    upcoming: Iterable<Upcoming>,
    matters: (invocation: Invocation) => boolean,
    limit: number,
  ): void {
    const { services } = this.#session;
    const writes = this.#writes;
    for (const [table, byId] of real.writes.tables)
      for (const { id, done } of byId.values()) writes.add(table, id, done!);
    writes.endHandler(true);
    const deadline = performance.now() + MAX_MS;
    const check = (): void => {
      if (performance.now() > deadline) throw INTERRUPT;
    };

    for (const [header, invocations] of upcoming) {
      const scope = { session: this.#session, world: this, header, writes, proof: null, autoIds: { count: 0 } };
      for (const invocation of invocations) {
        if (!matters(invocation)) continue;
        if (limit-- === 0 || performance.now() > deadline) return;
        const { source, handler, argument } = invocation;
        const host = new HandlerHost(scope, source);
        [this.#guessed, this.#lastAbsent] = [false, null];
        try {
          services.invoke(source.definition.mapping, handler, argument, host, check);
        } catch (error) {
          if (failureKind(error) === "cancelled") throw error;
        }
        writes.endHandler(true);
        for (const { template, param } of host.created) {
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

  expect({ table, id }: Write): void {
    if (this.#session.needsRow(table) && table.peek(id) === undefined) this.#want(table, id);
  }

  referring(table: CachedTable, field: string, parent: EntityId): Iterable<EntityId> {
    const children = table.referring(table.shape.position(field)!, parent);
    this.#guessed ||= !children;
    return children ?? [];
  }

  /** Calls cost money, so none is made on a guess, and a handler stops at the first that has no answer. */
  read(read: StateRead): Hex | null {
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
