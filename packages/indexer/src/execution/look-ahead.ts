import type { Invocation } from "../triggers/invocation.ts";
import type { Batch, Upcoming } from "./batch.ts";
import { DryRun } from "./dry-run.ts";
import type { BlockScope } from "./entity-access.ts";
import type { Contract } from "./outside.ts";
import type { Session } from "./session.ts";

const MIN_WINDOW = 32;
const MAX_WINDOW = 32_768;
const MAX_PAUSE = 1024;
/** Fetching so few things takes about one round trip. */
const FEW = 8;
/** A batch with more unused calls than both of these stops the guessing of calls for a while. */
const WASTED_CALLS = 8;
const WASTED_SHARE = 0.2;

/** Counts down a pause that doubles with every failure in a row. */
class Backoff {
  #length = 0;
  #left = 0;

  get paused(): boolean {
    return this.#left > 0;
  }

  tick(): void {
    this.#left = Math.max(0, this.#left - 1);
  }

  report(success: boolean): void {
    this.#left = this.#length = success ? 0 : Math.min(2 * this.#length || 1, MAX_PAUSE);
  }
}

/** Decides when a dry run pays, and fetches in bulk what it finds. Nothing here can change a result. */
export class LookAhead {
  readonly #session: Session;
  readonly #enabled: boolean;
  /** Only handlers that have had to wait, or have created a contract, are worth a dry run. */
  readonly #waiters = new Set<string>();
  readonly #creators = new Set<string>();
  readonly #passes = new Backoff();
  readonly #calls = new Backoff();
  /** What waiting for one row or one call costs. */
  readonly #roundTripMs = { rows: 0.5, reads: 20 };
  #window = 1024;

  constructor(session: Session, enabled: boolean) {
    this.#session = session;
    this.#enabled = enabled;
  }

  /** Asked when a handler would have to wait. */
  isWorthTrying(): boolean {
    const paused = this.#passes.paused;
    this.#passes.tick();
    return this.#enabled && !paused;
  }

  /** `rest` is what remains of the current block, beginning with the invocation that would have waited. */
  fetch(batch: Batch, scope: BlockScope, rest: Invocation[]): void {
    this.#waiters.add(nameOf(rest[0]!));
    // A call that depends on another is found only once that one is answered.
    batch.reads.settle();
    const dry = new DryRun(this.#session, batch.reads, !this.#calls.paused);
    const ms = this.#run(dry, batch, scope, rest, this.#waiters, this.#window);
    batch.reads.send();
    const rows = dry.rows.values().reduce((sum, ids) => sum + ids.size, 0);
    const savedMs =
      this.#timed("rows", rows, () => this.#session.load([...dry.rows].map(([table, ids]) => [table, [...ids]]))) +
      this.#timed("reads", dry.reads, dry.reads <= FEW ? () => batch.reads.settle() : null);
    this.#passes.report(savedMs > ms);
    this.#window = savedMs > ms ? Math.min(4 * this.#window, MAX_WINDOW) : Math.max(this.#window / 2, MIN_WINDOW);
  }

  noteCreator(invocation: Invocation): void {
    this.#creators.add(nameOf(invocation));
  }

  /** The contracts that the batch's later blocks will probably create, so that one scan serves them all. */
  contracts(batch: Batch, scope: BlockScope): Contract[] {
    const dry = new DryRun(this.#session, batch.reads, false);
    if (this.#enabled) this.#run(dry, batch, scope, [], this.#creators, MAX_WINDOW);
    return dry.contracts;
  }

  endBatch({ reads }: Batch): void {
    const { made, unused } = reads.guesses;
    if (made) this.#calls.report(unused <= Math.max(WASTED_CALLS, made * WASTED_SHARE));
    else this.#calls.tick();
  }

  /** Gives the time that it took. */
  #run(dry: DryRun, batch: Batch, scope: BlockScope, rest: Invocation[], names: Set<string>, limit: number): number {
    const started = performance.now();
    function* upcoming(): Generator<Upcoming> {
      yield [scope.header, rest];
      yield* batch.upcoming();
    }
    dry.run(scope, upcoming(), (invocation) => names.has(nameOf(invocation)), limit);
    const ms = performance.now() - started;
    this.#session.journal.timings.lookAheadMs += ms;
    return ms;
  }

  /** Gives the time saved by fetching `count` things at once. Null means that nobody waits for them yet. */
  #timed(kind: "rows" | "reads", count: number, wait: (() => void) | null): number {
    if (!count) return 0;
    const started = performance.now();
    wait?.();
    const ms = performance.now() - started;
    if (wait && (count <= FEW || ms < this.#roundTripMs[kind]))
      this.#roundTripMs[kind] = (this.#roundTripMs[kind] + ms) / 2;
    return (count - 1) * this.#roundTripMs[kind];
  }
}

function nameOf({ source, handler }: Invocation): string {
  return `${source.definition.name}.${handler}`;
}
