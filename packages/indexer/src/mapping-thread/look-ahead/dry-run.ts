import type { StateRead } from "@sluice/chain";
import type { HandlerArgument } from "@sluice/runtime";
import type { EntityId, Hex, PackedRow } from "@sluice/subgraph";
import { BlockWrites, type Write } from "../../entities/block-writes.ts";
import type { CachedTable } from "../../entities/cached-table.ts";
import type { Contract } from "../../protocol/requests.ts";
import { partOfField } from "../../triggers/argument-parts.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import { contractAddress } from "../../triggers/source-registry.ts";
import type { Batch, Upcoming } from "../batch/batch.ts";
import { readKey } from "../batch/state-reads.ts";
import type { BlockState } from "../handlers/entity-access.ts";
import type { HandlerRunner } from "../handlers/handler-runner.ts";
import { INTERRUPT, type Reader } from "../handlers/reader.ts";

/** A wrong guess can send a handler into a long loop. */
const MAX_MS = 1500;
/** Each parent may have any number of children, so few are loaded at once. */
const MAX_PARENTS = 256;

/** The parents whose children a table is asked for, through one field. */
export interface WantedChildren {
  table: CachedTable;
  field: string;
  parents: Set<EntityId>;
}

/** The writes of each invocation that needed nothing in a dry run. A later pass repeats them instead of running it. */
export type Rehearsed = WeakMap<Invocation, Pick<Write, "table" | "id" | "open">[]>;

export interface DryRunPlan {
  /** The most invocations to run. */
  limit: number;
  /** Whether it may ask the provider for anything. */
  maySpend: boolean;
  rehearsed: Rehearsed;
  picks(invocation: Invocation): boolean;
  /** Told of each run: how long it took, and whether it lacked anything. */
  ran?(invocation: Invocation, ms: number, lacked: boolean): void;
}

/** Runs handlers with their effects discarded, to learn what they will need. It never waits. */
export class DryRun implements Reader {
  readonly rows = new Map<CachedTable, Set<EntityId>>();
  readonly children = new Map<string, WantedChildren>();
  /** How many requests it has made of the provider. */
  requests = 0;
  readonly contracts: Contract[] = [];
  readonly #handlers: HandlerRunner;
  readonly #batch: Batch;
  readonly #plan: DryRunPlan;
  readonly #writes = new BlockWrites();
  readonly #firstUses = new Set<string>();
  /** What the running handler has met. It has `guessed` if it was told that rows do not exist, although they may. */
  #run = { lacked: false, guessed: false, lastAbsent: null as EntityId | null };
  #argument: HandlerArgument | null = null;

  /** The dry run begins with what the handlers of `current` have written so far. */
  constructor(handlers: HandlerRunner, batch: Batch, current: BlockState, plan: DryRunPlan) {
    this.#handlers = handlers;
    this.#batch = batch;
    this.#plan = plan;
    for (const [table, byId] of current.writes.tables)
      for (const { id, done } of byId.values()) this.#writes.add(table, id, done!);
    this.#writes.endHandler(true);
  }

  run(upcoming: Iterable<Upcoming>): void {
    const plan = this.#plan;
    const deadline = performance.now() + MAX_MS;
    let left = plan.limit;
    for (const [header, invocations] of upcoming) {
      const block = { header, reader: this, writes: this.#writes, proof: null, autoIds: { count: 0 } };
      for (const invocation of invocations) {
        const rehearsed = plan.rehearsed.get(invocation);
        if (rehearsed) {
          for (const { table, id, open } of rehearsed) this.#writes.add(table, id, open!);
        } else if (plan.picks(invocation)) {
          if (left === 0 || performance.now() > deadline) return;
          left--;
          this.#runOne(block, invocation, deadline);
        }
        this.#writes.endHandler(true);
      }
    }
  }

  row(table: CachedTable, id: EntityId): PackedRow | null {
    const row = table.peek(id);
    if (row === undefined) {
      this.#want(table, id);
      this.#run.guessed = true;
    }
    if (!row && !this.#writes.find(table, id)) this.#run.lastAbsent = id;
    return row ?? null;
  }

  willWrite({ table, id }: Write): void {
    if (table.writeNeedsRow && table.peek(id) === undefined) this.#want(table, id);
  }

  referring(table: CachedTable, field: string, parent: EntityId): Iterable<EntityId> {
    const children = table.referring(table.shape.position(field)!, parent);
    if (children) return children;
    const key = `${table.shape.type.name}.${field}`;
    const wanted = this.children.get(key) ?? { table, field, parents: new Set() };
    if (wanted.parents.size < MAX_PARENTS) wanted.parents.add(parent);
    this.children.set(key, wanted);
    this.#run.lacked = true;
    this.#run.guessed = true;
    return [];
  }

  /** Calls cost money, so none is made on a guess, and a handler stops at the first that has no answer. */
  chainState(read: StateRead): Hex | null {
    const { reads } = this.#batch;
    const key = readKey(read);
    const answer = reads.peek(key);
    if (answer !== undefined) return answer;
    const { guessed, lastAbsent } = this.#run;
    // "Load, or else call and create" would otherwise call once for every event that meets the missing entity.
    const firstUse = lastAbsent === null ? key : `${lastAbsent} ${key.slice(key.indexOf(" "))}`;
    if (this.#plan.maySpend && !guessed && !this.#firstUses.has(firstUse)) {
      reads.request(read, true, key);
      this.requests++;
    }
    this.#firstUses.add(firstUse);
    return this.#stop();
  }

  absentField(name: string): never {
    const { details } = this.#batch;
    const [argument, part] = [this.#argument!, partOfField(name)];
    if (this.#plan.maySpend && !this.#run.guessed && !details.isFull && details.lacks(argument, part)) {
      details.request(argument, part, name);
      this.requests++;
    }
    return this.#stop();
  }

  ipfs(): never {
    throw INTERRUPT;
  }

  ensName(): never {
    throw INTERRUPT;
  }

  #runOne(block: BlockState, invocation: Invocation, deadline: number): void {
    const started = performance.now();
    this.#run = { lacked: false, guessed: false, lastAbsent: null };
    this.#argument = this.#batch.details.supply(invocation.argument, "arrived");
    for (const { template, param } of this.#handlers.dryRun(block, invocation, this.#argument, deadline)) {
      const address = template.kind === "ethereum" && contractAddress(param);
      if (address) this.contracts.push({ template: template.name, param: address, createdAt: block.header.number });
    }
    if (!this.#run.lacked) {
      const writes = this.#writes.open.map(({ table, id, open }) => ({ table, id, open }));
      this.#plan.rehearsed.set(invocation, writes);
    }
    this.#plan.ran?.(invocation, performance.now() - started, this.#run.lacked);
  }

  #want(table: CachedTable, id: EntityId): void {
    this.#run.lacked = true;
    if (!this.rows.get(table)?.add(id)) this.rows.set(table, new Set([id]));
  }

  #stop(): never {
    this.#run.lacked = true;
    throw INTERRUPT;
  }
}
