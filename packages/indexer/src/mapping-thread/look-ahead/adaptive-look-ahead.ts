import type { EntityCache } from "../../entities/entity-cache.ts";
import type { Contract } from "../../protocol/requests.ts";
import { handlerName, type Invocation } from "../../triggers/invocation.ts";
import type { Creation } from "../../triggers/source-registry.ts";
import type { Batch, Upcoming } from "../batch/batch.ts";
import type { BlockState } from "../handlers/entity-access.ts";
import type { HandlerRunner } from "../handlers/handler-runner.ts";
import type { Journal } from "../handlers/journal.ts";
import { Backoff } from "./backoff.ts";
import { DryRun } from "./dry-run.ts";
import type { LookAhead } from "./look-ahead.ts";

/** The bounds of the number of invocations in one dry run. */
const MIN_WINDOW = 32;
const MAX_WINDOW = 32_768;
/** Fetching so few things takes about one round trip. */
const FEW = 8;
/** A batch with more unused calls than both of these stops the guessing of calls for a while. */
const WASTED_CALLS = 8;
const WASTED_SHARE = 0.2;

/** Looks ahead by dry runs, for as long as they save more time than they take. */
export class AdaptiveLookAhead implements LookAhead {
  readonly #handlers: HandlerRunner;
  readonly #cache: EntityCache;
  readonly #journal: Journal;
  /** Only handlers that have had to wait, or have created a contract, are worth a dry run. */
  readonly #waiters = new Set<string>();
  readonly #creators = new Set<string>();
  readonly #passes = new Backoff();
  readonly #calls = new Backoff();
  /** What waiting for one row or one call costs. */
  readonly #roundTripMs = { rows: 0.5, reads: 20 };
  #window = 1024;

  constructor(handlers: HandlerRunner, cache: EntityCache, journal: Journal) {
    this.#handlers = handlers;
    this.#cache = cache;
    this.#journal = journal;
  }

  shouldInterrupt(): boolean {
    const paused = this.#passes.paused;
    this.#passes.tick();
    return !paused;
  }

  prefetch(batch: Batch, block: BlockState, rest: Invocation[]): void {
    this.#waiters.add(handlerName(rest[0]!));
    // A call that depends on another is found only once that one is answered.
    batch.reads.waitForAll();
    const dry = new DryRun(this.#handlers, batch, block, !this.#calls.paused);
    const ms = this.#run(dry, batch.upcoming(rest), this.#waiters, this.#window);
    batch.reads.send();
    const rows = dry.rows.values().reduce((sum, ids) => sum + ids.size, 0);
    const savedMs =
      this.#savedMs("rows", rows, () => this.#cache.load([...dry.rows].map(([table, ids]) => [table, [...ids]]))) +
      this.#savedMs("reads", dry.reads, dry.reads <= FEW ? () => batch.reads.waitForAll() : null);
    this.#passes.report(savedMs > ms);
    this.#window = savedMs > ms ? Math.min(4 * this.#window, MAX_WINDOW) : Math.max(this.#window / 2, MIN_WINDOW);
  }

  predictContracts(batch: Batch, block: BlockState): Contract[] {
    const dry = new DryRun(this.#handlers, batch, block, false);
    this.#run(dry, batch.upcoming([]), this.#creators, MAX_WINDOW);
    return dry.contracts;
  }

  observe(invocation: Invocation, created: Creation[]): void {
    if (created.some(({ template }) => template.kind === "ethereum")) this.#creators.add(handlerName(invocation));
  }

  endBatch({ reads }: Batch): void {
    const { made, unused } = reads.guesses;
    if (made) this.#calls.report(unused <= Math.max(WASTED_CALLS, made * WASTED_SHARE));
    else this.#calls.tick();
  }

  /** Dry-runs the invocations of these handlers, and gives the time that it took. */
  #run(dry: DryRun, upcoming: Iterable<Upcoming>, handlers: Set<string>, limit: number): number {
    const started = performance.now();
    dry.run(upcoming, (invocation) => handlers.has(handlerName(invocation)), limit);
    const ms = performance.now() - started;
    this.#journal.timings.lookAheadMs += ms;
    return ms;
  }

  /** The time saved by fetching `count` things at once. `wait` fetches them; without it, nobody waits for them yet. */
  #savedMs(kind: "rows" | "reads", count: number, wait: (() => void) | null): number {
    if (!count) return 0;
    const started = performance.now();
    wait?.();
    const ms = performance.now() - started;
    if (wait && (count <= FEW || ms < this.#roundTripMs[kind]))
      this.#roundTripMs[kind] = (this.#roundTripMs[kind] + ms) / 2;
    return (count - 1) * this.#roundTripMs[kind];
  }
}
